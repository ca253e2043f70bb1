"""The cut-off, range and bins that suit the data, when the user names none."""

import math
from fractions import Fraction

from hml_reference import Edge, Histogram
from hml_tools._common.histograms import Stretch

_HIGHEST_CUTOFF = 200  # more takes minutes, and should be asked for
_MOST_BINS = 5000
_WIDTH = Fraction(1, 10)  # the paper's
_BINS_PER_UNKNOWN = 1.25  # on each side, since mirror images tell the same


def photons_needed(largest_x: float, eta: Fraction) -> Fraction:
    """The Fock state that reaches as far as the data do: |n> goes out to about x^2 = 2 eta n."""
    return Fraction(min(largest_x, 100) ** 2) / (2 * eta)  # 100 is far past any cut-off


def default_cutoff(largest_x: float, eta: Fraction) -> int:
    """The photons needed, and two to spare."""
    return min(math.ceil(photons_needed(largest_x, eta)) + 2, _HIGHEST_CUTOFF)


def highest_determined(histogram: Histogram) -> int:
    """The cut-off with as many unknowns as there are bins, where mirror images count once."""

    def size(edge: Edge) -> float:
        return round(abs(float(edge)), 9)  # so that mirror images agree in spite of rounding

    distinct = {frozenset([size(left), size(right)]) for left, right, _ in histogram.bins}
    return len(distinct) - 1


def equal_edges(
    largest_x: float, cutoff: int, bins: int | None, span: Stretch | None
) -> list[Fraction]:
    """The edges of equal bins. Without `span` they cover the data, and without `bins` suit it."""
    half = Fraction(max(math.ceil(2 * largest_x), 4), 2)  # rounded up to a half, and at least 2
    low, high = (Fraction(end) for end in span or (-half, half))
    if bins is None:
        one_side = min(half, high - low)
        width = _WIDTH
        while one_side / width < _BINS_PER_UNKNOWN * (cutoff + 1):
            width /= 2
        bins = min(math.ceil((high - low) / width), _MOST_BINS)
    return [low + (high - low) * i / bins for i in range(bins + 1)]
