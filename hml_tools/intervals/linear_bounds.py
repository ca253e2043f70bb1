"""The profile-likelihood confidence bound of a quantity that is linear in rho, such as the mean.

The lower bound is the quantity's least value in the confidence region, and the upper bound is minus
the lower bound of its negative. If the bins miss part of the line, the quantity is a ratio of two
linear functions of q, and is minimised by Dinkelbach's method for fractional programming.

Unlike the textbook's, a bound may then be moved outward: see boundary_correction.py.
"""

from typing import NamedTuple, Protocol

from hml_reference import Vector, dot
from hml_tools.intervals.boundary_correction import allows_infimum
from hml_tools.intervals.confidence_region import Region
from hml_tools.intervals.lagrange_multiplier import Bound, least

_MOST_ROUNDS = 30  # of Dinkelbach's iteration, which converges as Newton's method does


class Quantity(Protocol):
    """A function of rho, linear or not, whose confidence bounds can be found."""

    @property
    def infimum(self) -> float:
        """Its least conceivable value."""

    def at(self, rho: Vector) -> float:
        """Its value in a distribution."""

    def negated(self) -> "Quantity":
        """Minus this quantity."""

    def lowest(self, region: Region, start: Vector | None = None, multiplier: float = 0) -> Bound:
        """Its lower confidence bound. `start` and `multiplier` may come from a similar bound."""


class Linear(NamedTuple):
    """The quantity c . rho, which is c_n in the Fock state |n>."""

    c: Vector

    @property
    def infimum(self) -> float:
        return float(min(self.c))

    def at(self, rho: Vector) -> float:
        return float(dot(self.c, rho))

    def negated(self) -> "Linear":
        return Linear([-c_n for c_n in self.c])

    def lowest(self, region: Region, start: Vector | None = None, multiplier: float = 0) -> Bound:
        if _has_met_infimum(region, self.c):
            return Bound(self.infimum, region.q_hat)
        bound = lowest_in_region(region, self.c, start or region.q_hat, multiplier)
        reaches_infimum = bound.value - self.infimum < 1e-14 or _has_met_infimum(region, self.c)
        if reaches_infimum or allows_infimum(region, self.c, bound.value):
            return bound._replace(value=self.infimum)
        return bound


def lowest_in_region(region: Region, c: Vector, q: Vector, multiplier: float) -> Bound:
    """The least c . rho in the confidence region.

    If q is rho, one round below finds it. With selected bins, c . rho is a ratio of two sums over
    q. Its least value is the t at which the least of sum (c_n - t) q_n / s_n is 0, and each round
    corrects t by what that sum lacks (Dinkelbach's iteration).
    """
    padding = [0.0] * (len(region.q_hat) - len(c))  # for any columns of nuisance parameters
    t = estimate = dot(c, region.rho(region.q_hat))
    for _ in range(_MOST_ROUNDS):
        weights = [(c_n - t) * factor for c_n, factor in zip(c, region.rho_per_q)] + padding
        floor = min(weights)  # q sums to 1, so this can be taken out, to leave weights h >= 0
        h = [weight - floor for weight in weights]
        above_floor, q, multiplier = least(region, h, q, multiplier)
        correction = (above_floor + floor) / region.normaliser(q)
        t = min(max(t + correction, min(c)), estimate)
        if region.q_is_rho or abs(correction) <= 1e-3 * (estimate - t):
            break
    return Bound(t, q, multiplier)


def _has_met_infimum(region: Region, c: Vector) -> bool:
    """Whether an earlier search met a point in the region that holds only states of the least c."""
    infimum = min(c)
    higher = [n for n, c_n in enumerate(c) if c_n > infimum]
    return any(all(q[n] == 0 for n in higher) for q in region.points_inside)
