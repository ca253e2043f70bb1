"""Profile-likelihood bounds of Mandel's Q and g2(0), by the Frank-Wolfe method.

These are not linear in rho, but each is a function of two quantities that are: the mean <n>, and
the second factorial moment <n (n - 1)>, here called the pairs. So replace it by its tangent, find
the tangent's least value in the region, go that way, and take a new tangent.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from hml_reference import Vector
from hml_tools.intervals.boundary_correction import plausible_faces
from hml_tools.intervals.confidence_region import Region
from hml_tools.intervals.lagrange_multiplier import End
from hml_tools.intervals.linear_bounds import lowest_in_region

_MOST_TANGENTS = 12  # two are usual, and very weak light takes a few more
_SETTLED = 0.02  # of the way from the estimate: what a new tangent may still gain when we stop
_LINE_STEPS = 50  # points tried between the last place and the next
_LEAST_MEAN = 1e-9  # keeps a division finite. Where the mean can be 0, no search is made at all.


class _Point(NamedTuple):
    """All that Q and g2 depend on."""

    mean: float
    pairs: float

    @classmethod
    def of(cls, rho: Vector) -> "_Point":
        """The point of a distribution."""
        mean = sum(n * rho_n for n, rho_n in enumerate(rho))
        pairs = sum(n * (n - 1) * rho_n for n, rho_n in enumerate(rho))
        return cls(max(mean, _LEAST_MEAN), pairs)

    def toward(self, other: "_Point", share: float) -> "_Point":
        """The point of a mixture of two distributions. The region is convex, and so holds it."""
        return _Point(
            mean=self.mean + share * (other.mean - self.mean),
            pairs=self.pairs + share * (other.pairs - self.pairs),
        )


class Figure(NamedTuple):
    """A `Quantity` that is a function of (mean, pairs), or with `sign` -1 its negative."""

    name: str
    function: Callable[[float, float], float]
    gradient: Callable[[float, float], tuple[float, float]]
    least: float  # conceivable. There is no greatest.
    sign: int = 1

    @property
    def extreme(self) -> float:
        return self.least if self.sign > 0 else -math.inf

    def at(self, rho: Vector) -> float:
        return self._value(_Point.of(rho))

    def negated(self) -> "Figure":
        return self._replace(sign=-self.sign)

    def lowest(self, region: Region, start: Vector | None = None, price: float = 0) -> End:
        end = self._lowest_in(region, start or region.top, price)
        if self.sign < 0:
            return end
        # Noise adds high photon numbers to light that has none, and so can only raise Q and g2.
        on_faces = [self._lowest_in(face, face.top, 0).value for face in plausible_faces(region)]
        return end._replace(value=min([end.value, *on_faces]))

    def _value(self, point: _Point) -> float:
        """The figure at a point, with its sign."""
        return self.sign * self.function(point.mean, point.pairs)

    def _lowest_in(self, region: Region, q: Vector, price: float) -> End:
        """The least value among the distributions whose L has dropped by at most 1.92."""
        photons = range(len(region.rho_per_q))
        estimate = self.at(region.rho(region.top))
        here = _Point.of(region.rho(q))
        for number in range(_MOST_TANGENTS):
            by_mean, by_pairs = (self.sign * slope for slope in self.gradient(*here))
            tangent = [by_mean * n + by_pairs * n * (n - 1) for n in photons]
            bound, q, price = lowest_in_region(region, tangent, q, price)
            there = _Point.of(region.rho(q))
            tangent_here = by_mean * here.mean + by_pairs * here.pairs
            tangent_there = by_mean * there.mean + by_pairs * there.pairs
            # q lies only near the region's edge. The bound is for the edge itself.
            value = self._value(here) + bound - tangent_here
            way_gone = abs(self._value(here) - estimate)
            if number > 0 and tangent_here - tangent_there <= _SETTLED * way_gone:
                break
            line = [here.toward(there, step / _LINE_STEPS) for step in range(1, _LINE_STEPS + 1)]
            here = min(line, key=self._value) if number > 0 else there  # the start may lie outside
        return End(value, q, price)


MANDEL_Q = Figure(
    name="Mandel's Q",
    function=lambda mean, pairs: pairs / mean - mean,
    gradient=lambda mean, pairs: (-pairs / mean**2 - 1, 1 / mean),
    least=-1.0,
)
G2 = Figure(
    name="g2(0)",
    function=lambda mean, pairs: pairs / mean**2,
    gradient=lambda mean, pairs: (-2 * pairs / mean**3, 1 / mean**2),
    least=0.0,
)
