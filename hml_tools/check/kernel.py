"""A verdict on someone's Eq. (2)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any

from mpmath import mpf

from hml_reference import (
    at_most,
    ctx,
    exact,
    for_caller,
    in_order,
    keeps_digits,
    kernel,
    non_negative,
    require_type,
    to_mpf,
    whole,
)
from hml_tools.check.rule import decimals_of


@keeps_digits
@dataclass(frozen=True, repr=False)
class KernelVerdict:
    """The worst point that `check_kernel` found, and the `simplest` that fails, if any does."""

    passed: bool
    error: mpf  # relative; infinite for NaN, an infinity or an exception
    n: int
    x: Any
    eta: Any
    found: object  # what the function returned or raised
    expected: mpf
    simplest: "KernelVerdict | None" = None

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        text = f"{'PASS' if self.passed else 'FAIL'}: worst {self._about_point()}"
        if self.simplest is None:
            return text
        return f"{text}\nsimplest failure: {self.simplest._about_point()}"

    def _about_point(self) -> str:
        """The error, where it is, and the two values."""
        return (
            f"relative error {ctx.nstr(self.error, 3)} at n = {self.n}, x = {self.x}, "
            f"eta = {self.eta}: got {self.found!r}, expected {ctx.nstr(self.expected, 17)}"
        )


def check_kernel(
    function: Callable[[int, Any, Any], Any],
    *,
    tolerance: Any = "1e-9",
    cutoff: int = 200,
    points: Iterable[tuple[int, Any, Any]] | None = None,
) -> KernelVerdict:
    """Pass if function(n, x, eta) is A_n(x), to a relative tolerance, at every point (n, x, eta).

    The default points are floats with n up to `cutoff`, whose values a float can hold.
    """
    limit = non_negative(tolerance, "the tolerance")
    if not limit:
        raise ValueError("the tolerance must be positive, for no number is exactly A_n(x)")
    if points is None:
        points = _default_points(whole(cutoff, "cutoff"))
    require_type(function, Callable, "the kernel")
    require_type(points, Iterable, "the points")
    verdicts = []
    for point in points:
        n, x, eta = in_order(point, "a point (n, x, eta)")
        verdicts.append(_at_point(function, n, x, eta, limit))
    if not verdicts:
        raise ValueError("no data: there are no points to check")
    worst = max(verdicts, key=lambda verdict: verdict.error)
    failures = [verdict for verdict in verdicts if not verdict.passed]
    return replace(worst, simplest=min(failures, key=_complexity, default=None))


def _complexity(verdict: KernelVerdict) -> tuple[int, Fraction, Fraction]:
    """What makes a point hard to check by hand: first its photons, then its loss, then its x."""
    return whole(verdict.n, "n"), 1 - exact(verdict.eta), abs(exact(verdict.x))


def _default_points(cutoff: int) -> Iterable[tuple[int, float, float]]:
    """From the vacuum to past where H_n^2 and n! overflow a double, and out into the far tail."""
    photons = [n for n in (0, 1, 2, 5, 19, 47, 100, 170) if n < cutoff] + [cutoff]
    outcomes = (0.0, 0.3, -1.3, 3.0, 4.95, 12.0, 25.0)
    efficiencies = (1.0, 0.85, 0.3, 0.05)
    return product(photons, outcomes, efficiencies)


def _at_point(
    function: Callable[[int, Any, Any], Any], n: int, x: Any, eta: Any, limit: Fraction
) -> KernelVerdict:
    """The verdict at one point."""
    try:
        found = function(n, x, eta)
    except Exception as raised:  # an overflow is just what we are looking for
        found = raised
    digits = 30 + decimals_of(limit)  # so that our rounding is far below the limit
    expected = kernel(n, x, eta, digits=digits)
    with ctx.workdps(digits + 10):
        try:
            error = abs(to_mpf(exact(found)) - expected) / (expected or 1)
        except ValueError:  # it is no finite number
            error = ctx.inf
        error = max(error, ctx.mpf(10) ** -digits)  # anything smaller is our own rounding
    return KernelVerdict(
        passed=at_most(error, limit),
        error=for_caller(error),
        n=n,
        x=x,
        eta=eta,
        found=found,
        expected=expected,
    )
