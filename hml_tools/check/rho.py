"""A verdict on someone's rho."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mpmath import mp, mpf

from hml_reference import (
    Histogram,
    Likelihood,
    Result,
    at_most,
    exact,
    in_order,
    keeps_digits,
    non_negative,
    reconstruct,
    to_mpf,
    whole,
)
from hml_tools import limits
from hml_tools.check.hints import hints
from hml_tools.diagnostics.cutoff import CUTOFF_ALARM, cutoff_gain
from hml_tools.printing import rough, rough_bound

_SUM_TOLERANCE = Fraction(2, 10**7)  # lets a sum in single precision pass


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

    def summary(self) -> str:
        """The verdict on one line."""

        def size(value: mpf) -> str:
            digits = self.maximum.digits or 20
            small = 0 < value < mpf(10) ** (2 - digits)
            return f"under 1e-{digits - 2}" if small else rough(value)

        side, parts = "within" if self.passed else "above", []
        if self.fault:
            parts.append(f"not a probability distribution: {self.fault}")
        elif self.gap is not None:
            gap = f"gap {'' if self.resolved else 'at most '}{rough_bound(self.gap)}"
            rule = f" is {side} {rough(self.tolerance, 15)}" if self.within is None else ""
            parts.append(
                gap + rule + ("" if self.loss is None else f" (true loss {size(self.loss)})")
            )
        if self.distance is not None:
            parts.append(f"rho_{self.worst} is the worst, {size(self.distance)} from the maximum")
            if self.within is not None and not self.fault:
                parts[-1] += f", which is {side} {rough(self.within, 15)}"
        elif not self.maximum.digits:
            parts.append(f"no distance, since the maximum is {self.maximum.reason}")
        return f"{'PASS' if self.passed else 'FAIL'}: {'; '.join(parts)}"

    def __repr__(self) -> str:
        notes = [*(f"hint: {x}" for x in self.hints), *(f"warning: {x}" for x in self.warnings)]
        return "\n".join([self.summary(), *notes])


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
    if (least := min(values)) < 0:
        return values, f"rho_{values.index(least)} = {mp.nstr(to_mpf(least), 3)} is negative"
    if abs((total := sum(values, Fraction(0))) - 1) > slack:
        hint = " (were they printed with too few digits?)" if abs(total - 1) < 2e-4 else ""
        return values, f"the entries sum to {mp.nstr(to_mpf(total), 9)}, not 1{hint}"
    return values, None


def _rounded_up(value: mpf, decimals: int) -> mpf:
    """For a value that is right to a tenth of the last decimal."""
    return mp.ceil(value * 10**decimals + 0.2) / 10**decimals


def _gap_and_loss(
    values: list[Fraction], best: Result, limit: mpf, digits: int
) -> tuple[mpf, mpf | None, bool]:
    """Raise the precision until the gap shows, or lies far below the candidate's own digits."""
    enough = min(60 + 2 * max(math.log10(x.denominator) for x in values), 2 * limits.DIGITS)
    dps = digits + 25
    while True:
        with mp.workdps(dps):
            likelihood, rho = Likelihood.of(best), list(map(to_mpf, values))
            gap = likelihood.certificate(rho).gap
            resolved = not gap or gap > 10**6 * likelihood.grain
            settled = resolved or (dps > enough and (gap <= limit or not limit))
            if settled and likelihood.grain < mpf(10) ** -(digits + 1):
                loss = _rounded_up(best.log_likelihood - likelihood.value(rho), digits)
                known = best.gap < mpf(10) ** -(digits + 1)
                return gap, min(loss, gap) if known else None, resolved
        dps *= 2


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
    if not (entries := list(in_order(rho, "rho"))):
        raise ValueError("no data: the candidate rho is empty")
    K, digits = (
        whole(len(entries) - 1 if cutoff is None else cutoff, "cutoff"),
        whole(digits, "digits", 1),
    )
    tolerance, slack = non_negative(tolerance, "the tolerance"), _SUM_TOLERANCE
    if within is not None:
        if not (within := non_negative(within, "the distance allowed")):
            raise ValueError("the distance allowed must be positive")
        digits = max(digits, math.ceil(math.log10(1 // within + 1)) + 5)
        slack = max(slack, (K + 1) * within)
    best, warnings = reconstruct(histogram, eta, cutoff=K, model=model, digits=digits), []
    gap = loss = distance = worst = None
    with mp.workdps(digits + 25):
        limit, reach = to_mpf(tolerance), None if within is None else to_mpf(within)
        (values, fault), resolved = _as_distribution(entries, K, slack), True
        padded = values + [Fraction(0)] * (K + 1 - len(values)) if 0 < len(values) <= K + 1 else []
        if any(padded) and min(padded) >= 0:
            gap, loss, resolved = _gap_and_loss(padded, best, limit, digits)
        if padded and best.digits:
            errors = [abs(to_mpf(value) - top) for value, top in zip(padded, best.rho)]
            distance, worst = (
                _rounded_up(max(errors) + mpf(10) ** -(digits + 1), digits + 1),
                errors.index(max(errors)),
            )
    measure, most = (gap, tolerance) if within is None else (distance, within)
    passed = not fault and measure is not None and at_most(measure, most)
    found = [] if passed or not values else hints(histogram, values, best, gap, loss, limit)
    if cutoff is None and (gain := cutoff_gain(best)) > CUTOFF_ALARM:
        warnings.append(
            f"the candidate's cut-off {K} is too low for these data: five more Fock states raise "
            f"the log-likelihood by {gain:.4g}. If a higher one was meant, say --cutoff"
        )
    judged = passed, fault, gap, limit, distance, worst, best, loss, reach, resolved
    return Verdict(*judged, tuple(found), tuple(warnings))
