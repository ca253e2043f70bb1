"""Turn the rows of a histogram file, or its lists of edges and counts, into a Histogram."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

from hml_reference import Edge, Histogram, is_finite_bin
from hml_tools._common import limits
from hml_tools._common.aliases import Reporter, report_nothing
from hml_tools._common.printing import short
from hml_tools._common.spacing import Grid, is_even, nearest_grid, rises
from hml_tools.reading.layout import UNNAMED, require_few_bins
from hml_tools.reading.streams import LineError

Numbers: TypeAlias = Sequence[Any]  # floats, or the Fractions of a text

# How far into its bin each kind of position lies, in widths. The first that a file has is used.
_DEPTHS = {"centre": Fraction(1, 2), "left": Fraction(0), "right": Fraction(1)}
_SPARSE_END = 10  # an end bin is far out in the tail if the peak is this many times as high
_DYING_AWAY = 10  # times lower than the peak, at both ends
_LEAST_TO_TELL = 50  # values; a histogram of fewer bins may be as rough as noise


class BinRow(NamedTuple):
    """A row of a histogram file."""

    line: int
    values: dict[str, Fraction | float]  # by role: "count", and "left", "right" or "centre"


class _Point(NamedTuple):
    """A bin of which only one position is known."""

    x: Edge
    k: Fraction | float
    line: int


class _Bin(NamedTuple):
    """A bin with its count k, and the line that it came from."""

    left: Edge
    right: Edge
    k: Fraction | float
    line: int


def to_histogram(rows: Sequence[BinRow], warn: Reporter = report_nothing) -> Histogram:
    """Rows with a count, and with left and right or with one position."""
    for row in rows:
        _check_row(row)
    if all(map(_has_both_edges, rows)):
        bins = [_Bin(row["left"], row["right"], row["count"], line) for line, row in rows]
    else:
        bins = _evenly_spaced(rows, warn)
    joined: list[_Bin] = []
    for this in sorted(bins):
        joined.append(_placed_after(joined[-1], this) if joined else this)
    return Histogram((left, right, k) for left, right, k, _ in joined)


def _has_both_edges(row: BinRow) -> bool:
    """Whether a row gives its bin without help from the other rows."""
    return "left" in row.values and "right" in row.values


def _check_count(line: int, count: Fraction | float) -> None:
    """Refuse what cannot be a number of runs."""
    if count < 0:
        raise LineError(line, "the count is negative")
    if not count < math.inf:  # NaN too
        raise LineError(line, "the count is not finite")
    if count > limits.RUNS:
        raise LineError(line, f"the count is above the limit of {limits.RUNS:g}")


def _check_row(row: BinRow) -> None:
    """Refuse a row that cannot be a bin, whatever the other rows are."""
    line, values = row
    for role, value in values.items():
        if role == "count":
            _check_count(line, value)
        elif not (-limits.EDGE <= value <= limits.EDGE or value in (-math.inf, math.inf)):
            raise LineError(line, f"the {role} is not a number within the limit of {limits.EDGE:g}")
    if _has_both_edges(row) and not values["left"] < values["right"]:
        found = f"{short(values['left'])} and {short(values['right'])}"
        raise LineError(line, f"a bin needs left < right, not {found}")


def _placed_after(before: _Bin, this: _Bin) -> _Bin:
    """A bin, joined to the one before it if they meet but for rounding. An overlap is refused."""
    # A script may reach one edge by two roundings, as 0.3 and 0.30000000000000004.
    rounding = min(before.right - before.left, this.right - this.left, 1) / 10**9
    if -rounding < this.left - before.right < rounding:
        return this._replace(left=before.right)
    if this.left < before.right:
        fault = f"the bin overlaps the one at line {before.line}"
        if 1 in (this.line, before.line):
            fault += " (if line 1 is not a bin, --skip 1)"
        raise LineError(this.line, fault)
    return this


def _require_on_grid(points: Sequence[_Point], grid: Grid, role: str) -> None:
    """Refuse the first point that lies off the grid, or shares its place with the one before."""
    for place, point in enumerate(points[1:], 1):
        is_repeated = grid.indices[place] == grid.indices[place - 1]
        if is_repeated or grid.misfits[place] > grid.step / 10:
            fault = (
                "breaks the even spacing; save such bins as left,right,count, or if these are "
                "samples and no bins, say --holds samples and their --column"
            )
            raise LineError(point.line, f"the {role} {short(point.x)} {fault}")


def _evenly_spaced(rows: Sequence[BinRow], warn: Reporter) -> list[_Bin]:
    """Bins from one position each. That is enough only if all have one width."""
    role = next(role for role in _DEPTHS if role in rows[0].values)
    points = sorted(_Point(row[role], row["count"], line) for line, row in rows)
    finite = [point for point in points if math.isfinite(point.x)]
    if len(finite) < 2:
        raise ValueError(f"one {role} gives no bin width; save the bins as left,right,count")
    grid = nearest_grid([point.x for point in finite])
    _require_on_grid(finite, grid, role)
    width = grid.step
    places = grid.indices[-1] + 1
    absent = places - len(finite)
    if absent:
        warn(
            f"{absent} bins are absent, and count as not measured rather than empty. If they are "
            "empty, list each with a count of 0"
        )
    low = finite[0].x - width * _DEPTHS[role]
    high = low + places * width
    bins = [
        _Bin(low + i * width, low + (i + 1) * width, point.k, point.line)
        for i, point in zip(grid.indices, finite)
    ]
    bins += [_Bin(-math.inf, low, k, line) for x, k, line in points if x == -math.inf]
    bins += [_Bin(high, math.inf, k, line) for x, k, line in points if x == math.inf]
    return bins


def from_upper_edges(rows: Sequence[BinRow], more: Fraction | float) -> Histogram:
    """Excel's histogram, where each row has only its right edge and "More" counts the rest."""
    last = BinRow(rows[-1].line + 1, {"right": math.inf, "count": more})
    left: Edge = -math.inf
    with_both_edges = []
    for line, values in [*rows, last]:
        with_both_edges.append(BinRow(line, {"left": left, **values}))
        left = values["right"]
    return to_histogram(with_both_edges)


def completed(histogram: Histogram) -> Histogram:
    """The histogram with empty open-ended bins, to say that no run fell outside it."""
    low, _, _ = histogram.bins[0]
    _, high, _ = histogram.bins[-1]
    tails = [(-math.inf, low), (high, math.inf)]
    empty_bins = [(left, right, 0) for left, right in tails if left < right]
    return Histogram([*histogram.bins, *empty_bins])


def ends_at_its_samples(histogram: Histogram) -> bool:
    """Whether the range looks like numpy.histogram's default, from the least to the greatest."""
    low, _, first_count = histogram.bins[0]
    _, high, last_count = histogram.bins[-1]
    looks_chosen = low == -high or low == 0 or high == 0
    if looks_chosen or not is_finite_bin(low, high):
        return False
    few = max(k for _, _, k in histogram.bins) / _SPARSE_END
    return all(1 <= k <= few and k.denominator == 1 for k in (first_count, last_count))


def is_chain(rows: Sequence[Sequence[float]]) -> bool:
    """Whether three unnamed columns can only be left, right and count: the bins join up."""
    adjacent = pairwise(sorted(map(tuple, rows)))
    joins = sum(math.isclose(end, start, abs_tol=1e-12) for (_, end, _), (start, _, _) in adjacent)
    half_join_up = joins >= max(len(rows) / 2, 1)
    in_order = sum(left < right for left, right, _ in rows)
    nearly_all_in_order = 10 * in_order > 9 * len(rows)  # a bad row is named later, by its line
    return half_join_up and nearly_all_in_order


# A histogram as lists of counts and of edges or centres, as NumPy and MATLAB give it --------------


def could_be_counts(values: Numbers) -> bool:
    """Whether there are values, and none is negative."""
    return bool(values) and all(0 <= k < math.inf for k in values)


def are_surely_counts(values: Numbers) -> bool:
    """Whether whole numbers die away at both ends, which an ADC's samples do not."""
    if not could_be_counts(values) or any(k % 1 for k in values):
        return False
    return bool(_DYING_AWAY * max(values[0], values[-1]) < max(values))


def is_like_noise(values: Numbers) -> bool:
    """Whether values differ more from the next than from their mean, as samples do.

    For independent samples the ratio is about 1.4. Counts follow a smooth curve, and have far less.
    """
    mean = fmean(values)
    from_next = fmean(abs(after - before) for before, after in pairwise(values))
    from_mean = fmean(abs(value - mean) for value in values)
    return len(values) >= _LEAST_TO_TELL and from_next > from_mean


def from_lists(lists: Mapping[str, Numbers], warn: Reporter) -> Histogram:
    """A histogram from a list for each role: "count", and "left", "right" or "centre"."""
    require_few_bins(len(lists["count"]))
    rows = []
    for number, values in enumerate(zip(*lists.values()), 1):
        exact = [Fraction(x) if -math.inf < x < math.inf else x for x in values]
        rows.append(BinRow(number, dict(zip(lists, exact))))
    histogram = to_histogram(rows, warn)
    if "centre" in lists and _is_half_a_bin_off(lists["centre"]):
        warn("its positions were read as centres, but look like edges. If so, save every edge")
    return histogram


def _is_half_a_bin_off(centres: Numbers) -> bool:
    """Whether the range would be symmetric about 0 if these were the left or the right edges."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    return math.isclose(abs(centres[0] + centres[-1]), abs(step), rel_tol=1e-3)


def from_rows(rows: Sequence[Numbers], warn: Reporter, *, is_said: bool) -> Histogram | None:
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
