"""Screening of the data before any fit: their range, any outliers, and whether the units fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from hml_reference import Histogram
from hml_tools._common import limits
from hml_tools._common.histograms import (
    FloatBin,
    Stretch,
    is_complete,
    open_bins,
    overlaps,
    position,
)
from hml_tools._common.significance import z_score
from hml_tools.calibration import Calibration
from hml_tools.samples import Samples

_ADVICE = "check the calibration (--vacuum FILE or --vacuum-variance V)"
_FURTHEST = 40  # the x out to which samples are binned: past the range of the highest cut-off

# Outliers lie beyond an empty stretch that is wider than both of these:
_OUTLIER_DISTANCE = 2.5  # over three of the vacuum's standard deviations
_OUTLIER_DISTANCE_PER_X = 0.4  # for the tails of bright light are sparse

# Data are evidently in raw units if they have
_BRIGHTEST = 100  # a mean square above this, and above the cut-off;
_COARSEST_STEP = 0.99  # or steps of 1, as whole numbers do;
_NARROWEST = 0.2  # or less than this much of the vacuum's variance. Other conventions have 1/2.


@dataclass(frozen=True)
class Summary:
    """The data in fine bins, in the paper's units, with outliers set apart."""

    bins: list[FloatBin]  # with the outliers' counts taken out
    runs: float
    largest_x: float  # the largest |x| of the rest
    outliers: float
    mean_square: float


class _Bulk(NamedTuple):
    """The range of the runs that are no outliers."""

    largest_x: float
    fence: float = math.inf  # the |x| at which the outliers begin
    outliers: float = 0


class UnitFault(NamedTuple):
    """What looks wrong with the units, and whether that is evident."""

    message: str
    evident: bool


def summarise(
    values: Samples | Histogram, calibration: Calibration, holes: Sequence[Stretch]
) -> Summary:
    """Look at the data outside the holes, or at all of them if no run lies outside."""
    bins = _fine_bins(values, calibration)
    outside = [
        (left, right, k) for left, right, k in bins if not k or not overlaps(left, right, holes)
    ]
    if any(k for _, _, k in outside):
        bins = outside
    runs = math.fsum(k for _, _, k in bins)
    if not runs:
        raise ValueError("no data: the counts are too small for a float")
    largest_x, fence, outliers = _bulk(bins, runs)
    bins = [(left, right, k if max(left, -right) < fence else 0) for left, right, k in bins]
    squares = [min(abs(position(left, right)), limits.EDGE) ** 2 for left, right, _ in bins]
    mean_square = fmean(squares, weights=[k for _, _, k in bins])
    unbounded = sum(k for _, _, k in open_bins(bins))
    if unbounded:  # guess how far those runs go, as if the tail were Gaussian
        largest_x = math.sqrt(largest_x * largest_x + 2 * mean_square * math.log1p(unbounded))
    return Summary(
        bins=bins, runs=runs, largest_x=largest_x, outliers=outliers, mean_square=mean_square
    )


def _fine_bins(values: Samples | Histogram, calibration: Calibration) -> list[FloatBin]:
    """A histogram's own bins, or samples in bins of a tenth, in the paper's units."""
    if isinstance(values, Histogram):
        to_x = calibration.to_x
        return [(float(to_x(left)), float(to_x(right)), float(k)) for left, right, k in values.bins]
    edges = [i / 10 for i in range(-10 * _FURTHEST, 10 * _FURTHEST + 1)]
    counts = values.counts([calibration.to_value(x) for x in edges])
    return list(zip([-math.inf, *edges], [*edges, math.inf], map(float, counts)))


def _bulk(bins: list[FloatBin], runs: float) -> _Bulk:
    """Walk outward in |x|, until no runs are left, or only a few beyond a wide empty stretch."""
    negligible = min(0.5, runs / 1e4)  # noise-free counts never quite reach zero
    few = min(1 + runs / 20, runs / 3)
    outward = sorted((max(left, -right, 0), max(-left, right), k) for left, right, k in bins if k)
    largest_x = 0.0
    runs_left = runs
    for near_edge, far_edge, k in outward:
        if runs_left < negligible:
            break
        far_enough = max(_OUTLIER_DISTANCE, _OUTLIER_DISTANCE_PER_X * largest_x)
        if near_edge - largest_x > far_enough and runs_left <= few:
            return _Bulk(largest_x, fence=near_edge, outliers=runs_left)
        largest_x = max(largest_x, far_edge if far_edge < math.inf else near_edge)
        runs_left -= k
    return _Bulk(largest_x)


def _variance(bins: Sequence[FloatBin]) -> float:
    """The variance, with each run taken at its bin's centre."""
    centres = [position(left, right) for left, right, _ in bins]
    counts = [k for _, _, k in bins]
    mean = fmean(centres, counts)
    return fmean([(x - mean) ** 2 for x in centres], counts)


def _vacuum_variance(bins: Sequence[FloatBin]) -> float:
    """The variance that the vacuum would show. Coarse bins near the centre distort its 1/2."""
    central_widths = [right - left for left, right, k in bins if k and max(left, -right) < 2]
    if max(central_widths, default=0) <= 0.5:
        return 0.5
    vacuum = [(left, right, math.erf(right) - math.erf(left)) for left, right, _ in bins]
    return _variance(vacuum) if any(k for _, _, k in vacuum) else 0


def _narrowness(summary: Summary, calibration: Calibration) -> float | None:
    """The variance as a fraction of the vacuum's, if it is four standard errors too small."""
    if not is_complete(summary.bins) or summary.runs < 3:
        return None
    expected = _vacuum_variance(summary.bins)
    if not expected:
        return None
    ratio = _variance(summary.bins) / expected
    # Both variances are uncertain: that of the data, and that of the vacuum trace.
    degrees_of_freedom = 1 / (1 / (summary.runs - 1) + 1 / calibration.runs)
    return ratio if z_score(degrees_of_freedom * ratio, degrees_of_freedom) < -4 else None


def unit_fault(
    summary: Summary, calibration: Calibration, cutoff: int | None, step: float
) -> UnitFault | None:
    """What looks wrong with the units. `step` is that of the ADC's levels in x, or 0."""
    if summary.mean_square > max(_BRIGHTEST, cutoff or 0):
        photons = min(summary.mean_square, _FURTHEST**2)
        message = (
            f"the data reach far beyond the vacuum, to over {photons:.0f} photons: if they are in "
            f"ADC counts or millivolts, {_ADVICE}; if the light is that bright, give a --cutoff to "
            "match"
        )
        return UnitFault(message, evident=True)
    if step > _COARSEST_STEP:
        message = (
            f"the samples come in steps of {step:.3g}, wider than the vacuum noise: if they are "
            f"ADC counts, {_ADVICE}"
        )
        has_vacuum_trace = calibration.runs < math.inf  # then the ADC is just that coarse
        return UnitFault(message, evident=not has_vacuum_trace)
    ratio = _narrowness(summary, calibration)
    if ratio is not None:
        message = (
            f"the data are narrower than the vacuum ({ratio:.0%} of its variance), which no "
            f"phase-averaged state is: if they are in volts or another convention, {_ADVICE}"
        )
        return UnitFault(message, evident=ratio < _NARROWEST)
    return None
