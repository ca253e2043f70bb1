"""How far an answer is from the maximum: its gap, deficit and distance, all rounded up."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from mpmath import mpf

from hml_reference import Likelihood, Result, at_most, ctx, digits_lost_far_out, from_caller, to_mpf
from hml_tools._common import limits

_SPARE_DIGITS = 25  # beyond the decimals wanted, for the runs and for rounding
_RESOLVED = 10**6  # a gap of so many times the resolution is known to six figures


class Measures(NamedTuple):
    """The fields of `Verdict` that have these names."""

    gap: mpf | None = None
    loss: mpf | None = None
    resolved: bool = True
    distance: mpf | None = None
    worst: int | None = None


def measure(
    values: list[Fraction],
    best: Result,
    build_likelihood: Callable[[], Likelihood],
    tolerance: Fraction,
    digits: int,
) -> Measures:
    """Whatever can be measured of some entries, to `digits` decimals. Too few are padded."""
    missing = len(best.rho) - len(values)
    if not values or missing < 0:
        return Measures()
    padded = values + [Fraction(0)] * missing
    found = Measures()
    if any(padded) and min(padded) >= 0:
        found = _gap_and_deficit(padded, best, build_likelihood, tolerance, digits)
    if not best.digits:
        return found
    with ctx.workdps(digits + _SPARE_DIGITS):
        errors = [abs(to_mpf(value) - top) for value, top in zip(padded, best.rho)]
        error_of_maximum = ctx.mpf(10) ** -(digits + 1)
        distance = _rounded_up(max(errors) + error_of_maximum, digits + 1)
    return found._replace(distance=distance, worst=errors.index(max(errors)))


def _rounded_up(value: mpf, decimals: int) -> mpf:
    """An upper bound, from a value that is right to a tenth of the last decimal."""
    return ctx.ceil(value * 10**decimals + 0.2) / 10**decimals


def _gap_and_deficit(
    values: list[Fraction],
    best: Result,
    build_likelihood: Callable[[], Likelihood],
    tolerance: Fraction,
    digits: int,
) -> Measures:
    """Double the precision until the gap shows, or lies far below the answer's own digits."""
    own_digits = max(math.log10(value.denominator) for value in values)
    ample_digits = min(60 + 2 * own_digits, 2 * limits.DIGITS)  # for any gap but a true 0
    far_out = 10 ** digits_lost_far_out(best.histogram)  # the factor on the resolution of L
    precision = digits + _SPARE_DIGITS
    while True:
        with ctx.workdps(precision):
            likelihood = build_likelihood()
            rho = [to_mpf(value) for value in values]
            gap = likelihood.certificate(rho).gap
            resolved = gap == 0 or gap > _RESOLVED * likelihood.resolution
            is_decided = tolerance == 0 or at_most(gap, tolerance)  # whatever more digits showed
            fine_enough = ctx.mpf(10) ** -(digits + 1)
            is_settled = resolved or (is_decided and precision > ample_digits)
            if is_settled and likelihood.resolution * far_out < fine_enough:
                loss = _rounded_up(from_caller(best.log_likelihood) - likelihood.value(rho), digits)
                top_is_known = best.gap < fine_enough
                return Measures(gap, min(loss, gap) if top_is_known else None, resolved)
        precision *= 2
