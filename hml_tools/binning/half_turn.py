"""Bins for a phase that covers only half a turn.

Then x and -x are not equally likely, and only their sum follows Eq. (1). That does no harm while
the bins are their own mirror image, for the likelihood adds the counts of each such pair. But a
hole or a range on one side alone would leave some counts without their partners.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from hml_reference import Edge, Histogram
from hml_tools._common.histograms import Stretch, finite_bins, in_floats, open_bins, overlaps
from hml_tools._common.printing import short
from hml_tools.calibration import Calibration
from hml_tools.samples import Samples, adc

_MARGIN = 0.25  # of x on each side of a hole: a third of the vacuum's standard deviation
_WHY = "the phase covers only half a turn, so x and -x must be treated alike"


class Symmetric(NamedTuple):
    """A range and holes that treat both sides alike, and what had to be changed for that."""

    span: Stretch | None
    holes: list[Stretch]
    emptied: list[Stretch]  # holes whose runs are left out, but whose bins stay, with no counts
    warnings: list[str]


def symmetric(
    values: Samples | Histogram,
    calibration: Calibration,
    span: Stretch | None,
    holes: list[Stretch],
) -> Symmetric:
    """What to use in place of the range and the holes that were asked for."""
    emptied = [hole for hole in holes if _is_nearly_empty(hole, values, calibration)]
    kept_holes = [hole for hole in holes if hole not in emptied]
    if isinstance(values, Samples):
        unusable = kept_holes
        limits = [calibration.to_x(limit) for limit in adc.clipping_limits(values)]
    else:
        unusable = kept_holes + _unmeasured(values, calibration)
        limits = _open_from(values, calibration)
    mirrors = [(-high, -low) for low, high in unusable if not _lies_in((-high, -low), unusable)]
    even_span = _even_span(span, limits, is_histogram=isinstance(values, Histogram))
    warnings = [f"{_WHY}: {_in_words(mirror)} is left out too" for mirror in mirrors]
    if even_span and even_span != span:
        warnings.append(f"{_WHY}: the range is {_in_words(even_span)}")
    return Symmetric(even_span, kept_holes + mirrors, emptied, warnings)


def _in_words(stretch: Stretch) -> str:
    """A stretch, for a message."""
    low, high = stretch
    return f"[{short(low)}, {short(high)}]"


def _lies_in(stretch: Stretch, others: list[Stretch]) -> bool:
    """Whether one of some stretches holds all of this one, but for rounding."""
    low, high = stretch
    return any(start - 1e-9 <= low and high <= end + 1e-9 for start, end in others)


def _runs_in(stretch: Stretch, values: Samples | Histogram, calibration: Calibration) -> float:
    """The runs in a stretch of x, or in the bins that reach into it."""
    ends = [float(x) if x in (-math.inf, math.inf) else calibration.to_value(x) for x in stretch]
    if isinstance(values, Samples):
        _, inside, _ = values.counts(ends)
        return inside
    low, high = ends
    return sum(k for left, right, k in in_floats(values) if overlaps(left, right, [(low, high)]))


def _is_nearly_empty(hole: Stretch, values: Samples | Histogram, calibration: Calibration) -> bool:
    """Whether a hole can be taken as empty, which saves the many runs in its mirror image.

    Its own runs must be fewer than the noise of those. They may be corrupt, or have been lost, so
    the sound ones in its margins must be as few: the light has died away before it gets there.
    """
    low, high = hole
    in_mirror = _runs_in((-high, -low), values, calibration)
    nearby = _runs_in((low - _MARGIN, high + _MARGIN), values, calibration)
    return in_mirror > 0 and nearby <= math.sqrt(in_mirror)


def _unmeasured(histogram: Histogram, calibration: Calibration) -> list[Stretch]:
    """The stretches of x that a histogram has no bins for."""
    edges = [calibration.to_x(edge) for left, right, _ in histogram.bins for edge in (left, right)]
    between_bins = list(pairwise([-math.inf, *edges, math.inf]))[::2]
    return [(end, start) for end, start in between_bins if end < start]


def _open_from(histogram: Histogram, calibration: Calibration) -> list[Edge]:
    """Where a histogram's open-ended bins begin, if they are not each other's mirror image."""
    bins = open_bins(histogram.bins)
    starts = [calibration.to_x(right if left == -math.inf else left) for left, right, _ in bins]
    is_even = len(starts) == 2 and math.isclose(-starts[0], starts[1])
    return [] if is_even or not finite_bins(histogram.bins) else starts


def _even_span(span: Stretch | None, limits: list[Edge], *, is_histogram: bool) -> Stretch | None:
    """A range about 0. It takes in the one asked for, unless that would reach past a limit.

    The limits are those of clipping, or the starts of open-ended bins: x is unknown beyond them.
    """
    nearest_limit = min((max(limit, -limit) for limit in limits), default=math.inf)
    if span is None:
        needs_range = is_histogram and 0 < nearest_limit < math.inf
        return (-nearest_limit, nearest_limit) if needs_range else None
    low, high = span
    wide = max(-low, high)
    narrow = min(-low, high)
    half_range = narrow if wide > nearest_limit and narrow > 0 else wide
    return -half_range, half_range
