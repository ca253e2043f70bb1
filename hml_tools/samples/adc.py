"""The marks that an analogue-to-digital converter (ADC) leaves: quantisation and clipping.

An ADC rounds each voltage to one of its evenly spaced levels, which is quantisation. It records a
voltage beyond its range as the lowest or the highest level, so samples pile up at those clipping
limits.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from hml_reference import Edge
from hml_tools._common.histograms import FloatBin
from hml_tools._common.spacing import nearest_grid
from hml_tools.samples import Samples

_MOST_LEVELS = 100_000  # more than 16 bits have; a finer grid could leave no comb in any bins
_LEAST_PILE = 10  # runs

# The test of a histogram's end bins:
_WINDOW = 3  # bins, in each of the two stretches that give the trend
_TREND_ERROR = 0.15  # relative: a fringe of the light can bend the trend by so much
_CRITICAL_DIP = 3  # standard deviations
_ONE_PILE = 4  # standard deviations above the trend, at either end
_TWO_PILES = 2.25  # or at both together, which is the usual case


class Quantisation(NamedTuple):
    """The values level + i * step, for every whole i. A step of 0 stands for no quantisation."""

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
    """The distinct values in order, if they recur as an ADC's levels do. Otherwise none."""
    most = min(len(samples) / 2, _MOST_LEVELS)
    distinct: set[float] = set()
    for block in samples.blocks():
        distinct.update(block)
        if len(distinct) > most:
            return []
    return sorted(distinct) if len(distinct) >= 4 else []


def quantisation(samples: Samples) -> Quantisation:
    """The grid on which an ADC has left the samples, if it has."""
    levels = _levels(samples)
    if not levels:
        return Quantisation()
    outer = len(levels) // 10  # the outer levels are sparse, and may be overflow codes
    levels = levels[outer : len(levels) - outer]
    spacings = [upper - lower for lower, upper in pairwise(levels)]
    if not max(spacings) < 1000 * median(spacings):  # too many steps to count them reliably
        return Quantisation()
    grid = nearest_grid(levels)
    on_grid = max(grid.misfits) < grid.step / 5  # the levels may have been rounded in print
    return Quantisation(levels[0], grid.step) if on_grid else Quantisation()


def _is_pile(at_end: int, beside: int) -> bool:
    """Whether the outermost value has far more samples than the next, as no tail has."""
    noise = 4 * math.sqrt(beside)
    return at_end >= _LEAST_PILE and at_end > 1.5 * beside + noise


def holds_the_tails(bins: Sequence[FloatBin]) -> bool:
    """Whether the end bins hold the runs from beyond them too, as those of MATLAB's hist do.

    Carry the fall of the next bins on to the end, at a steady rate. A Gaussian tail falls
    ever faster than that, so the end bin should hold less, and not more.
    """
    widths = [right - left for left, right, _ in bins]
    counts = [k for _, _, k in bins]
    if len(bins) < 2 * (2 * _WINDOW + 1) or not max(widths) < 1.01 * min(widths):
        return False
    from_left = counts[: 2 * _WINDOW + 1]
    from_right = counts[::-1][: 2 * _WINDOW + 1]
    from_both = [left + right for left, right in zip(from_left, from_right)]
    on_one_side = max(_pile_z_score(from_left), _pile_z_score(from_right))
    return on_one_side > _ONE_PILE or _pile_z_score(from_both) > _TWO_PILES


def _pile_z_score(inward: Sequence[float]) -> float:
    """By how many standard deviations the first count exceeds the trend of those after it."""
    end, *others = inward
    near = sum(others[:_WINDOW])
    far = sum(others[_WINDOW:])
    is_tail = near < far and not _dips(others)
    if end < _LEAST_PILE or not is_tail:
        return 0
    near = max(near, 1)
    distance = (_WINDOW + 1) / 2 / _WINDOW  # in windows, from the near one's middle to the end
    expected: float = near / _WINDOW * (near / far) ** distance
    variance_of_trend = expected**2 * ((1 + distance) ** 2 / near + distance**2 / far)
    allowed = max(expected, 1) * _TREND_ERROR
    return (end - expected) / math.sqrt(max(expected, 1) + variance_of_trend + allowed**2)


def _dips(inward: Sequence[float]) -> bool:
    """Whether counts anywhere fall towards the middle, by more than noise, as no tail does."""
    pairs = combinations(inward, 2)
    return any(outer - inner > _CRITICAL_DIP * math.sqrt(outer + inner) for outer, inner in pairs)


def _outer_values(block: Sequence[float]) -> dict[float, int]:
    """The two lowest and the two highest values of a sorted block, and how often each occurs."""
    second_lowest = block[min(bisect_right(block, block[0]), len(block) - 1)]
    second_highest = block[max(bisect_left(block, block[-1]) - 1, 0)]
    values = (block[0], second_lowest, second_highest, block[-1])
    return {x: bisect_right(block, x) - bisect_left(block, x) for x in values}


def _piles(tally: Counter[float]) -> list[float]:
    """The least and the greatest value of a tally, if samples pile up there."""
    values = sorted(tally)
    if len(values) < 2:
        return []
    ends = [(values[0], values[1]), (values[-1], values[-2])]
    return [end for end, next_value in ends if _is_pile(tally[end], tally[next_value])]


def clipping_limits(samples: Samples) -> list[float]:
    """The values at which all the samples, or those of one file, seem clipped. Lowest first."""
    tallies = defaultdict[int, Counter[float]](Counter)  # of each group, right for its outer values
    pooled = Counter[float]()
    for group, block in samples.stored:
        outer = _outer_values(block)
        tallies[group].update(outer)
        pooled.update(outer)
    return sorted({limit for tally in (pooled, *tallies.values()) for limit in _piles(tally)})
