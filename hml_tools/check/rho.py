"""A verdict on someone's rho."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mpmath import mp, mpf

from hml_reference import (
    Histogram,
    Result,
    exact,
    in_order,
    keeps_digits,
    reconstruct,
    to_mpf,
    whole,
)
from hml_tools.check.hints import hints
from hml_tools.check.measures import measure
from hml_tools.check.rule import Rule
from hml_tools.diagnostics.cutoff import CUTOFF_ALARM, cutoff_gain
from hml_tools.printing import rough, rough_bound


@keeps_digits
@dataclass(frozen=True, repr=False)
class Verdict:
    """What `check_rho` found. A field is None where it has no meaning.

    fault            why rho is not a probability distribution over 0..cutoff
    gap, loss        of rho scaled to sum to 1: the bound on the log-likelihood left to gain, and
                     what is truly left. Like the distance they are rounded up, never down to noise.
    resolved         False if the gap is too small to measure, and only a bound
    distance, worst  the largest |rho_n - maximum_n|, and that n
    tolerance        the largest gap that passes, unless `within` gives the largest distance
    maximum          the true maximum
    hints, warnings  the likely causes of a failure; doubts about the problem as it was posed
    """

    passed: bool
    fault: str | None
    gap: mpf | None
    tolerance: mpf
    distance: mpf | None
    worst: int | None
    maximum: Result
    loss: mpf | None = None
    within: mpf | None = None
    resolved: bool = True
    hints: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [self.summary()]
        lines += [f"hint: {hint}" for hint in self.hints]
        lines += [f"warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    def summary(self) -> str:
        """The verdict on one line."""
        return f"{'PASS' if self.passed else 'FAIL'}: {self.grounds()}"

    def grounds(self) -> str:
        """What the verdict rests on."""
        parts = [self._about_gap(), self._about_distance()]
        return "; ".join(part for part in parts if part)

    def _against(self, limit: mpf) -> str:
        """Which side of its limit the deciding measure is on."""
        return f"{'within' if self.passed else 'above'} {rough(limit, figures=15)}"

    def _size(self, value: mpf) -> str:
        """A loss or a distance, unless it is so small that the maximum's own error would show."""
        decimals = (self.maximum.digits or 20) - 2
        return f"under 1e-{decimals}" if 0 < value < mpf(10) ** -decimals else rough(value)

    def _about_gap(self) -> str:
        """The gap and the loss, or why there are none."""
        if self.fault:
            return f"not a probability distribution: {self.fault}"
        if self.gap is None:
            return ""
        size = rough_bound(self.gap)
        text = f"gap {size}" if self.resolved else f"gap at most {size}"
        if self.within is None:
            text += f" is {self._against(self.tolerance)}"
        if self.loss is not None:
            text += f" (true loss {self._size(self.loss)})"
        return text

    def _about_distance(self) -> str:
        """The distance, or why there is none."""
        if self.distance is None:
            undetermined = f"no distance, since the maximum is {self.maximum.reason}"
            return "" if self.maximum.digits else undetermined
        text = f"rho_{self.worst} is the worst, {self._size(self.distance)} from the maximum"
        if self.within is not None and not self.fault:
            text += f", which is {self._against(self.within)}"
        return text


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
) -> Verdict:
    """Pass if rho_0..rho_K is a probability distribution whose gap is within the tolerance.

    With `within`, its distance from the true maximum decides instead. The distance and the loss
    are resolved to `digits` decimals. Without `cutoff`, K is taken from the length of rho.
    """
    entries = list(in_order(rho, "rho"))
    if not entries:
        raise ValueError("no data: the candidate rho is empty")
    K = len(entries) - 1 if cutoff is None else whole(cutoff, "cutoff")
    rule = Rule.checked(tolerance=tolerance, within=within)
    digits = max(whole(digits, "digits", least=1), rule.digits_needed())
    best = reconstruct(histogram, eta, cutoff=K, model=model, digits=digits)
    values, fault = _as_distribution(entries, K, rule.slack_of_sum(K))
    found = measure(values, best, rule.tolerance, digits)
    passed = not fault and rule.passes(found)
    with mp.workdps(digits + 25):
        largest_gap = to_mpf(rule.tolerance)
        largest_distance = None if rule.within is None else to_mpf(rule.within)
    causes = []
    if values and not passed:
        causes = hints(
            histogram, values, best, gap=found.gap, loss=found.loss, tolerance=largest_gap
        )
    return Verdict(
        passed=passed,
        fault=fault,
        gap=found.gap,
        tolerance=largest_gap,
        distance=found.distance,
        worst=found.worst,
        maximum=best,
        loss=found.loss,
        within=largest_distance,
        resolved=found.resolved,
        hints=tuple(causes),
        warnings=_cutoff_doubts(best) if cutoff is None else (),
    )


def _as_distribution(
    rho: list[Any], cutoff: int, slack: Fraction
) -> tuple[list[Fraction], str | None]:
    """The exact entries, if all are numbers, and what keeps them from being a distribution."""
    try:
        values = [exact(rho_n, f"rho_{n}") for n, rho_n in enumerate(rho)]
    except ValueError as error:
        return [], str(error)
    if len(values) != cutoff + 1:
        return values, f"its length is {len(values)}, and cut-off {cutoff} needs {cutoff + 1}"
    least = min(values)
    total = sum(values, Fraction(0))
    with mp.workdps(15):  # only to print them
        if least < 0:
            return values, f"rho_{values.index(least)} = {mp.nstr(to_mpf(least), 3)} is negative"
        if abs(total - 1) > slack:
            fault = f"the entries sum to {mp.nstr(to_mpf(total), 9)}, not 1"
            if abs(total - 1) < 2e-4:  # as four decimals might
                fault += " (were they printed with too few digits?)"
            return values, fault
    return values, None


def _cutoff_doubts(best: Result) -> tuple[str, ...]:
    """The warning for a candidate that is the shorter for having too low a cut-off."""
    gain = cutoff_gain(best)
    if gain <= CUTOFF_ALARM:
        return ()
    return (
        f"the candidate's cut-off {len(best.rho) - 1} is too low for these data: five more Fock "
        f"states raise the log-likelihood by {gain:.4g}. If a higher one was meant, say --cutoff",
    )
