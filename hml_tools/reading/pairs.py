"""A histogram as two lists, its counts and their edges or centres, as NumPy and MATLAB give it."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import fmean
from typing import Any, TypeAlias

from hml_reference import Histogram
from hml_tools._common.aliases import Tell
from hml_tools.reading.bins import BinRow, to_histogram
from hml_tools.reading.layout import UNNAMED, require_few_bins
from hml_tools.reading.spacing import is_even, rises

Numbers: TypeAlias = Sequence[Any]  # floats, or the Fractions of a text

_DYING_AWAY = 10  # times lower than the peak, at both ends
_LEAST_TO_TELL = 50  # values; a histogram of fewer bins may be as rough as noise


def could_be_counts(values: Numbers) -> bool:
    """Whether there are values, and none is negative."""
    return bool(values) and all(0 <= k < math.inf for k in values)


def are_surely_counts(values: Numbers) -> bool:
    """Whether whole numbers die away at both ends, which a converter's samples do not."""
    if not could_be_counts(values) or any(k % 1 for k in values):
        return False
    return bool(_DYING_AWAY * max(values[0], values[-1]) < max(values))


def is_like_noise(values: Numbers) -> bool:
    """Whether values differ more from their neighbours than from their mean, as samples do.

    For independent samples the ratio is about 1.4. Counts follow a smooth curve, and have far less.
    """
    mean = fmean(values)
    from_neighbour = fmean(abs(after - before) for before, after in pairwise(values))
    from_mean = fmean(abs(value - mean) for value in values)
    return len(values) >= _LEAST_TO_TELL and from_neighbour > from_mean


def from_lists(lists: Mapping[str, Numbers], warn: Tell) -> Histogram:
    """A histogram from a list for each role: "count", and "left", "right" or "centre"."""
    require_few_bins(len(lists["count"]))
    rows = []
    for number, values in enumerate(zip(*lists.values()), 1):
        exact = [Fraction(x) if -math.inf < x < math.inf else x for x in values]
        rows.append(BinRow(number, dict(zip(lists, exact))))
    histogram = to_histogram(rows, warn)
    if "centre" in lists and _is_half_a_bin_off(lists["centre"]):
        warn("its positions were read as centres, but look like edges: save all of the edges")
    return histogram


def _is_half_a_bin_off(centres: Numbers) -> bool:
    """Whether the range would be symmetric about 0 if these were the left or the right edges."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    return math.isclose(abs(centres[0] + centres[-1]), abs(step), rel_tol=1e-3)


def from_rows(rows: Sequence[Numbers], warn: Tell, *, is_said: bool) -> Histogram | None:
    """Two or three rows as a histogram, if it `is_said` that they are one, or is evident."""
    if len({len(row) for row in rows}) > 1:
        counts, *_, edges = sorted(rows, key=len)
        if len(rows) > 2 or len(edges) != len(counts) + 1 or not rises(edges):
            return None
        return from_lists({"left": edges[:-1], "right": edges[1:], "count": counts}, warn)
    if len(rows) == 2 and is_even(rows[1]):  # the counts come first, as from numpy.histogram
        rows = rows[::-1]
    is_evident = len(rows) == 2 and is_even(rows[0]) and are_surely_counts(rows[1])
    if not (is_said or is_evident):
        return None
    return from_lists(dict(zip(UNNAMED[len(rows)], rows)), warn)
