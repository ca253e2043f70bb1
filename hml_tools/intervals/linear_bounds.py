"""One profile-likelihood confidence bound: the least value of a quantity in the region.

An upper bound is minus the lower bound of the quantity's negative. Unlike the textbook's, a bound
is moved out to the quantity's extreme value, such as a parity of 1, if a likelihood-ratio test with
more degrees of freedom allows that value.
"""

from typing import NamedTuple, Protocol

from hml_reference import Vector, dot
from hml_tools.intervals.boundary_correction import allows_extreme
from hml_tools.intervals.confidence_region import Region
from hml_tools.intervals.lagrange_multiplier import End, least

_MOST_ROUNDS = 30  # of Dinkelbach's iteration, which converges as Newton's method does


class Quantity(Protocol):
    """Something that a distribution has. Its upper end is minus the lower end of its negative."""

    @property
    def extreme(self) -> float:
        """Its least conceivable value."""

    def at(self, rho: Vector) -> float:
        """Its value in a distribution."""

    def negated(self) -> "Quantity":
        """Minus this quantity."""

    def lowest(self, region: Region, start: Vector | None = None, price: float = 0) -> End:
        """Its least value that the data allow. `start` and `price` may come from a similar end."""


class Linear(NamedTuple):
    """The quantity c . rho, which is c_n in the Fock state |n>."""

    c: Vector

    @property
    def extreme(self) -> float:
        return float(min(self.c))

    def at(self, rho: Vector) -> float:
        return float(dot(self.c, rho))

    def negated(self) -> "Linear":
        return Linear([-c_n for c_n in self.c])

    def lowest(self, region: Region, start: Vector | None = None, price: float = 0) -> End:
        if _has_met_extreme(region, self.c):
            return End(self.extreme, region.top)
        end = lowest_in_region(region, self.c, start or region.top, price)
        reaches_extreme = end.value - self.extreme < 1e-14 or _has_met_extreme(region, self.c)
        if reaches_extreme or allows_extreme(region, self.c, end.value):
            return end._replace(value=self.extreme)
        return end


def lowest_in_region(region: Region, c: Vector, q: Vector, price: float) -> End:
    """The least c . rho among the distributions whose L has dropped by at most 1.92.

    If q is rho, one round below finds it. With selected bins, c . rho is a ratio of two sums over
    q. Its least value is the t at which the least of sum (c_n - t) q_n / s_n is 0, and each round
    corrects t by what that sum lacks (Dinkelbach's iteration).
    """
    padding = [0.0] * (len(region.top) - len(c))  # any columns of settings count for nothing
    t = estimate = dot(c, region.rho(region.top))
    for _ in range(_MOST_ROUNDS):
        weights = [(c_n - t) * factor for c_n, factor in zip(c, region.rho_per_q)] + padding
        floor = min(weights)  # q sums to 1, so this can be taken out, to leave weights h >= 0
        above_floor, q, price = least(region, [weight - floor for weight in weights], q, price)
        correction = (above_floor + floor) / region.total(q)
        t = min(max(t + correction, min(c)), estimate)
        if region.q_is_rho or abs(correction) <= 1e-3 * (estimate - t):
            break
    return End(t, q, price)


def _has_met_extreme(region: Region, c: Vector) -> bool:
    """Whether an earlier search met a point in the region that holds only states of the least c."""
    extreme = min(c)
    higher = [n for n, c_n in enumerate(c) if c_n > extreme]
    return any(all(q[n] == 0 for n in higher) for q in region.points_inside)
