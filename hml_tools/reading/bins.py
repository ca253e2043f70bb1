"""Turn the rows of a histogram file into a Histogram."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from hml_reference import Histogram
from hml_tools import limits
from hml_tools.histograms import Exact
from hml_tools.printing import short
from hml_tools.reading.streams import LineError

Row = tuple[int, dict[str, Exact]]  # a line number, and the values by role
_Bin = tuple[Exact, Exact, Exact, int]  # left, right, count, line


def _check(line: int, row: dict[str, Exact]) -> None:
    for role, value in row.items():
        if role == "count" and not 0 <= value <= limits.RUNS:
            limit = f"above the limit of {limits.RUNS:g}"
            fault = "negative" if value < 0 else limit if value < math.inf else "not finite"
            raise LineError(line, f"the count is {fault}")
        if not (abs(value) <= limits.EDGE or abs(value) == math.inf):
            raise LineError(line, f"the {role} is not a number within the limit of {limits.EDGE:g}")
    if "left" in row and "right" in row and not row["left"] < row["right"]:
        found = f"{short(row['left'])} and {short(row['right'])}"
        raise LineError(line, f"a bin needs left < right, not {found}")


def _evenly_spaced(rows: Sequence[Row], role: str, notes: list[str]) -> list[_Bin]:
    """Bins from one position each. That is enough only if all have one width."""
    points = sorted((row[role], row["count"], line) for line, row in rows)
    inner = [point for point in points if isinstance(point[0], Fraction)]
    if len(inner) < 2:
        raise ValueError(f"one {role} gives no bin width; save the bins as left,right,count")
    gaps = [b[0] - a[0] for a, b in pairwise(inner)]
    typical = sorted(gaps)[(len(gaps) - 1) // 2] or max(gaps) or 1
    index = list(accumulate((round(gap / typical) for gap in gaps), initial=0))
    # Positions may have been rounded in print, so the grid comes from the two ends.
    start, width = inner[0][0], (inner[-1][0] - inner[0][0]) / (index[-1] or 1)
    for (x, _, line), (before, i) in zip(inner[1:], pairwise(index)):
        if i == before or abs(x - start - i * width) > width / 10:
            fault = "breaks the even spacing; save such bins as left,right,count"
            raise LineError(line, f"the {role} {short(x)} {fault}")
    if missing := index[-1] + 1 - len(inner):
        notes.append(f"{missing} bins are absent, and count as not measured rather than empty")
    start -= width * {"left": 0, "centre": Fraction(1, 2), "right": 1}[role]
    bins: list[_Bin] = [
        (start + i * width, start + (i + 1) * width, count, line)
        for i, (_, count, line) in zip(index, inner)
    ]
    low, high = bins[0][0], bins[-1][1]
    for x, count, line in points:
        if isinstance(x, float):
            bins.append((x, low, count, line) if x < 0 else (high, x, count, line))
    return bins


def to_histogram(rows: Sequence[Row], notes: list[str]) -> Histogram:
    """Rows with a count, and with left and right or with one position."""
    for line, row in rows:
        _check(line, row)
    roles = rows[0][1] if rows else {"left": 0, "right": 0}
    if "left" in roles and "right" in roles:
        bins = [(row["left"], row["right"], row["count"], line) for line, row in rows]
    else:
        bins = _evenly_spaced(rows, min(set(roles) - {"count"}), notes)
    bins.sort()
    for i in range(1, len(bins)):
        (start, end, _, other), (left, right, count, line) = bins[i - 1 : i + 1]
        # A script may reach one edge by two roundings, as 0.3 and 0.30000000000000004.
        if left != end and abs(left - end) < min(end - start, right - left, 1) / 10**9:
            bins[i] = (end, right, count, line)
        elif left < end:
            first = " (if line 1 is not a bin, --skip 1)" * (1 in (line, other))
            raise LineError(line, f"the bin overlaps the one at line {other}{first}")
    return Histogram(row[:3] for row in bins)


def from_upper_edges(rows: Sequence[Row], more: Exact) -> list[Row]:
    """Excel's histogram, where each "Bin" is an upper edge and "More" counts the rest."""
    edges = [-math.inf, *(row.get("right", row.get("centre")) for _, row in rows), math.inf]
    counts = [*((line, row["count"]) for line, row in rows), (rows[-1][0] + 1, more)]
    return [
        (line, {"left": left, "right": right, "count": count})
        for (line, count), (left, right) in zip(counts, pairwise(edges))
    ]


def completed(histogram: Histogram) -> Histogram:
    """The histogram with empty open-ended bins, to say that no run fell outside it."""
    low, high = histogram.bins[0][0], histogram.bins[-1][1]
    outer = [(a, b, 0) for a, b in ((-math.inf, low), (high, math.inf)) if a < b]
    return Histogram([*histogram.bins, *outer])


def ends_at_its_samples(histogram: Histogram) -> bool:
    """Whether the range looks like numpy.histogram's default, from the least to the greatest."""
    (low, _, first), (_, high, last) = histogram.bins[0], histogram.bins[-1]
    few = max(k for _, _, k in histogram.bins) / 10
    uneven = -math.inf < low and high < math.inf and low not in (0, -high) and high != 0
    return uneven and all(1 <= k <= few and k % 1 == 0 for k in (first, last))


def is_chain(rows: Sequence[Sequence[float]]) -> bool:
    """Whether three unnamed columns can only be left, right and count: the bins join up."""
    joins = sum(
        math.isclose(a[1], b[0], abs_tol=1e-12) for a, b in pairwise(sorted(map(tuple, rows)))
    )
    return joins >= max(len(rows) / 2, 1) and 10 * sum(a < b for a, b, _ in rows) > 9 * len(rows)
