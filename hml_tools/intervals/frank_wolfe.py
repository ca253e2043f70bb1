"""Profile-likelihood confidence bounds of Mandel's Q and g2(0), by the Frank-Wolfe method.

These are not linear in rho, but each is a function of two quantities that are: the mean <n>, and
the second factorial moment F2 = <n (n - 1)>. The Frank-Wolfe method replaces the function by its
tangent, finds the tangent's least value in the confidence region, searches along the line to that
point, and takes a new tangent.

The value returned is that of the last tangent at the region's edge. The textbook's function is
convex, and then that value is a strict bound. Ours need not be, so the search could stop at a local
minimum, and leave an interval too narrow. The tests compare it with a general optimiser.

A lower bound may also be moved outward: see boundary_correction.py.
"""

import math
from typing import NamedTuple

from hml_reference import Vector
from hml_tools.intervals.boundary_correction import boundary_regions
from hml_tools.intervals.confidence_region import Region
from hml_tools.intervals.lagrange_multiplier import Bound
from hml_tools.intervals.linear_bounds import lowest_in_region
from hml_tools.moments import MEAN, SECOND_FACTORIAL_MOMENT, Ratio

_MOST_TANGENTS = 12  # two are usual, and very weak light takes a few more
_SETTLED = 0.02  # of the way from the estimate: what a new tangent may still gain when we stop
_LINE_STEPS = 50  # points tried between the last place and the next
_LEAST_MEAN = 1e-9  # keeps a division finite. Where the mean can be 0, no search is made at all.


class _Point(NamedTuple):
    """All that Q and g2 depend on."""

    mean: float
    F2: float

    @classmethod
    def of(cls, rho: Vector) -> "_Point":
        """The point of a distribution."""
        return cls(mean=max(MEAN.at(rho), _LEAST_MEAN), F2=SECOND_FACTORIAL_MOMENT.at(rho))

    def toward(self, other: "_Point", share: float) -> "_Point":
        """The point of a mixture of two distributions. The region is convex, and so holds it."""
        return _Point(
            mean=self.mean + share * (other.mean - self.mean),
            F2=self.F2 + share * (other.F2 - self.F2),
        )


class Nonlinear(NamedTuple):
    """A `Ratio` as a `Quantity`, or with `sign` -1 its negative."""

    ratio: Ratio
    sign: int = 1

    @property
    def infimum(self) -> float:
        return self.ratio.least(math.inf) if self.sign > 0 else -math.inf  # it has no greatest

    def at(self, rho: Vector) -> float:
        return self._value(_Point.of(rho))

    def negated(self) -> "Nonlinear":
        return self._replace(sign=-self.sign)

    def lowest(self, region: Region, start: Vector | None = None, multiplier: float = 0) -> Bound:
        bound = self._lowest_in(region, start or region.q_hat, multiplier)
        if self.sign < 0:
            return bound
        # Noise adds high photon numbers to light that has none, which as a rule raises Q and g2.
        # So it is only the lower bound that is corrected.
        others = [self._lowest_in(other, other.q_hat, 0) for other in boundary_regions(region)]
        return bound._replace(value=min(each.value for each in [bound, *others]))

    def _value(self, point: _Point) -> float:
        """The quantity at a point, with its sign."""
        return self.sign * self.ratio.function(point.mean, point.F2)

    def _lowest_in(self, region: Region, q: Vector, multiplier: float) -> Bound:
        """The least value in one confidence region."""
        photons = range(len(region.rho_per_q))
        estimate = self.at(region.rho(region.q_hat))
        here = _Point.of(region.rho(q))
        for number in range(_MOST_TANGENTS):
            by_mean, by_F2 = (self.sign * slope for slope in self.ratio.gradient(*here))
            tangent = [by_mean * n + by_F2 * n * (n - 1) for n in photons]
            bound, q, multiplier = lowest_in_region(region, tangent, q, multiplier)
            there = _Point.of(region.rho(q))
            tangent_here = by_mean * here.mean + by_F2 * here.F2
            tangent_there = by_mean * there.mean + by_F2 * there.F2
            # q lies only near the region's edge. The bound is for the edge itself.
            value = self._value(here) + bound - tangent_here
            way_gone = abs(self._value(here) - estimate)
            if number > 0 and tangent_here - tangent_there <= _SETTLED * way_gone:
                break
            line = [here.toward(there, step / _LINE_STEPS) for step in range(1, _LINE_STEPS + 1)]
            here = min(line, key=self._value) if number > 0 else there  # the start may lie outside
        return Bound(value, q, multiplier)
