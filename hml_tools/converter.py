"""The marks that an analogue-to-digital converter leaves on samples: its levels and its rails."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

from hml_reference import Edge
from hml_tools.samples import Samples


class Lattice(NamedTuple):
    """The values level + i * step, for every whole i. A step of 0 stands for no lattice."""

    level: float = 0.0
    step: float = 0.0

    def midway(self, edge: Edge) -> Edge:
        """An edge, moved to midway between the two levels on either side of it.

        No count changes, but a bin then spans exactly the voltages that were rounded into it.
        """
        if abs(edge) == math.inf:
            return edge
        steps = (edge - self.level) / self.step
        first_above = math.ceil(steps - 1e-6)  # a level on the edge, but for rounding, lies above
        moved = self.level + (first_above - 0.5) * self.step
        return round(Fraction(moved), 9)  # short decimals make for a quick matrix


def _levels(samples: Samples) -> list[float]:
    """The distinct values in order, if they recur as a converter's do. Otherwise none."""
    distinct = set(samples.head)
    return sorted(distinct) if 4 <= len(distinct) <= len(samples.head) / 2 else []


def lattice(samples: Samples) -> Lattice:
    """The grid on which a converter has left the samples, if it has."""
    levels = _levels(samples)
    if not levels:
        return Lattice()
    outer = len(levels) // 10  # the outer levels are sparse, and may be overflow codes
    levels = levels[outer : len(levels) - outer]
    gaps = [upper - lower for lower, upper in pairwise(levels)]
    usual_gap = median(gaps)
    if not max(gaps) < 1000 * usual_gap:  # too many steps to count them by the usual gap
        return Lattice()
    indices = list(accumulate((round(gap / usual_gap) for gap in gaps), initial=0))
    step = (levels[-1] - levels[0]) / indices[-1]
    misfits = [abs(x - levels[0] - i * step) for x, i in zip(levels, indices)]
    on_grid = max(misfits) < step / 5  # the levels may have been rounded in print
    return Lattice(levels[0], step) if on_grid else Lattice()


def _is_pile(at_end: int, beside: int) -> bool:
    """Whether the outermost value has far more samples than its neighbour, as no tail has."""
    by_chance = 4 * math.sqrt(beside)
    return at_end >= 10 and at_end > 1.5 * beside + by_chance


def _rail(samples: Samples, outermost: Callable[..., float]) -> float | None:
    """The least or the greatest value, if samples pile up there."""
    end = outermost(samples.head)
    neighbour = outermost((x for x in samples.head if x != end), default=end)
    return end if _is_pile(samples.head.count(end), samples.head.count(neighbour)) else None


def rails(samples: Samples) -> list[float]:
    """The values at which the signal seems to have been clipped, the lowest first."""
    found = [_rail(samples, min), _rail(samples, max)] if samples else []
    return [rail for rail in found if rail is not None]
