"""The verdict on an answer, once the true maximum is known."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from mpmath import mp, mpf

from hml_reference import Likelihood, Result, exact, keeps_digits, to_mpf
from hml_tools.check.measures import measure
from hml_tools.check.rule import Rule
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


class Judged(NamedTuple):
    """A verdict that has no hints yet, and the answer's exact entries, if all were numbers."""

    verdict: Verdict
    values: list[Fraction]


def judge(
    entries: list[Any],
    best: Result,
    build_likelihood: Callable[[], Likelihood],
    rule: Rule,
    digits: int,
) -> Judged:
    """Hold an answer against the maximum of a likelihood, which is known to `digits` decimals."""
    cutoff = len(best.rho) - 1
    values, fault = _as_distribution(entries, cutoff, rule.slack_of_sum(cutoff))
    found = measure(values, best, build_likelihood, rule.tolerance, digits)
    with mp.workdps(digits + 25):
        verdict = Verdict(
            passed=not fault and rule.passes(found),
            fault=fault,
            gap=found.gap,
            tolerance=to_mpf(rule.tolerance),
            distance=found.distance,
            worst=found.worst,
            maximum=best,
            loss=found.loss,
            within=None if rule.within is None else to_mpf(rule.within),
            resolved=found.resolved,
        )
    return Judged(verdict, values)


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
