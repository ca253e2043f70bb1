"""A verdict on someone's rho."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from hml_reference import Histogram, Likelihood, Result, in_order, reconstruct, whole
from hml_tools.check.hints import hints
from hml_tools.check.rule import Rule
from hml_tools.check.verdict import Verdict, judge
from hml_tools.diagnostics.cutoff import CUTOFF_ALARM, cutoff_gain

__all__ = ["Verdict", "check_rho"]  # the pickles of version 1.1 look for Verdict here


def check_rho(
    histogram: Histogram,
    rho: Iterable[Any],
    eta: Any = 1,
    *,
    model: str = "exact",
    tolerance: Any = "0.01",
    digits: int = 30,
    cutoff: int | None = None,
    within: Any = None,
    loss: Any = None,
) -> Verdict:
    """Pass if rho_0..rho_K is a probability distribution whose gap is within the tolerance.

    With `loss` its true loss decides instead, and with `within` its distance from the maximum.
    Both are resolved to `digits` decimals. Without `cutoff`, K is taken from the length of rho.
    """
    entries = list(in_order(rho, "rho"))
    if not entries:
        raise ValueError("no data: the candidate rho is empty")
    K = len(entries) - 1 if cutoff is None else whole(cutoff, "cutoff")
    rule = Rule.checked(tolerance=tolerance, loss=loss, within=within)
    digits = max(whole(digits, "digits", least=1), rule.digits_needed())
    best = reconstruct(histogram, eta, cutoff=K, model=model, digits=digits)
    judged = judge(entries, best, partial(Likelihood.of, best), rule, digits)
    warnings = _cutoff_doubts(best) if cutoff is None else ()
    return replace(judged.verdict, hints=hints(histogram, judged), warnings=warnings)


def _cutoff_doubts(best: Result) -> tuple[str, ...]:
    """The warning for a candidate that is the shorter for having too low a cut-off."""
    gain = cutoff_gain(best)
    if gain <= CUTOFF_ALARM:
        return ()
    return (
        f"the candidate's cut-off {len(best.rho) - 1} is too low for these data: five more Fock "
        f"states raise the log-likelihood by {gain:.4g}. If a higher one was meant, say --cutoff",
    )
