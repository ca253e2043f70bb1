"""Plain facts about bins, which the statistics, the readers and the plots share."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import fmean
from typing import Any

from hml_reference import Histogram

Bin = tuple[float, float, float]
Exact = Any  # a Fraction, or a float that is not finite
ExactBin = tuple[Exact, Exact, Fraction]


def in_floats(histogram: Histogram) -> list[Bin]:
    """The bins (left, right, count) as floats."""
    return [(float(left), float(right), float(k)) for left, right, k in histogram.bins]


def position(left: float, right: float) -> float:
    """The centre of a bin, or the finite edge of an open-ended one."""
    return fmean([edge for edge in (left, right) if abs(edge) < math.inf] or [0])


def overlaps(left: Exact, right: Exact, holes: Sequence[tuple[Exact, Exact]]) -> bool:
    """Whether a bin reaches into a hole, by more than a script's 0.5000000000000001 would."""
    return any(min(right, b) - max(left, a) > min(right - left, b - a, 1) / 1e9 for a, b in holes)


def is_complete(bins: Sequence[Bin]) -> bool:
    """Whether the bins hold the whole distribution: no gaps, and ends that are open or die away."""
    densities = [k / (right - left) if left < right else 0 for left, right, k in bins]
    ends = [(bins[0][0], densities[0]), (bins[-1][1], densities[-1])]
    return all(a[1] == b[0] for a, b in pairwise(bins)) and all(
        edge != 0 and density <= max(densities) / 20 for edge, density in ends
    )


def merged(bins: Iterable[ExactBin], edges: list[Exact], regroup: bool) -> list[ExactBin]:
    """Join neighbouring bins beyond the edges, and with `regroup` between two of them."""
    joined: list[ExactBin] = []
    last = None
    for left, right, k in bins:
        cell = bisect_right(edges, (left + right) / 2)
        if cell == last and joined[-1][1] == left and (regroup or cell in (0, len(edges))):
            left, _, more = joined.pop()
            k += more
        joined.append((left, right, k))
        last = cell
    return joined
