"""A look at the data before any fit: how far they reach, and whether the units make sense."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from hml_reference import Histogram
from hml_tools import limits
from hml_tools.calibration import Calibration
from hml_tools.chance import sigmas
from hml_tools.histograms import Exact, FloatBin, is_complete, overlaps, position
from hml_tools.samples import Samples

_ADVICE = "check the calibration (--vacuum FILE or --vacuum-variance V)"


def _variance(bins: Sequence[FloatBin]) -> float:
    points, counts = [position(a, b) for a, b, _ in bins], [k for _, _, k in bins]
    mean = fmean(points, counts)
    return fmean([(x - mean) ** 2 for x in points], counts)


@dataclass(frozen=True)
class Survey:
    """The data in fine bins, in the paper's units, with strays set apart."""

    bins: list[FloatBin]  # with the strays' counts taken out
    runs: float
    reach: float  # the largest |x| of the rest
    strays: float
    mean_square: float


def survey(
    values: Samples | Histogram, calibration: Calibration, holes: Sequence[tuple[Exact, Exact]]
) -> Survey:
    """Look at the data outside the holes. Strays are a few runs beyond a wide empty stretch."""
    if isinstance(values, Samples):
        edges = [i / 10 for i in range(-400, 401)]  # past the reach of the highest cut-off
        counts = values.counts([calibration.to_value(x) for x in edges])
        bins = list(zip([-math.inf, *edges], [*edges, math.inf], map(float, counts)))
    else:
        to_x = calibration.to_x
        bins = [(float(to_x(a)), float(to_x(b)), float(k)) for a, b, k in values.bins]
    kept = [(a, b, k) for a, b, k in bins if not (k and overlaps(a, b, holes))]
    bins = kept if any(k for _, _, k in kept) else bins
    if not (runs := math.fsum(k for _, _, k in bins)):
        raise ValueError("no data: the counts are too small for a float")
    reach, beyond, fence = 0.0, runs, math.inf
    for near, far, k in sorted((max(a, -b, 0), max(-a, b), k) for a, b, k in bins if k):
        if beyond < min(0.5, runs / 1e4):  # noise-free counts never quite reach zero
            break
        if beyond <= min(1 + runs / 20, runs / 3) and near - reach > max(2.5, 0.4 * reach):
            fence = near
            break
        reach, beyond = max(reach, far if far < math.inf else near), beyond - k
    bulk = [(a, b, k if max(a, -b) < fence else 0) for a, b, k in bins]
    squares = [min(abs(position(a, b)), limits.EDGE) ** 2 for a, b, _ in bulk]
    mean_square = fmean(squares, [k for _, _, k in bulk])
    if outside := sum(k for a, b, k in bulk if b - a == math.inf):
        # Guess how far the runs in open-ended bins go, as if the tail were Gaussian.
        reach = math.sqrt(reach * reach + 2 * mean_square * math.log1p(outside))
    return Survey(bulk, runs, reach, beyond if fence < math.inf else 0, mean_square)


def _narrowness(seen: Survey, calibration: Calibration) -> float | None:
    """The variance as a fraction of the vacuum's, if it is smaller beyond all chance."""
    if not is_complete(seen.bins) or seen.runs < 3:
        return None
    expected = 0.5
    if any(k and b - a > 0.5 and max(a, -b) < 2 for a, b, k in seen.bins):
        # Coarse bins distort a variance. Compare with the vacuum in the same bins.
        vacuum = [(a, b, math.erf(b) - math.erf(a)) for a, b, _ in seen.bins]
        expected = _variance(vacuum) if any(k for _, _, k in vacuum) else 0
    ratio = _variance(seen.bins) / expected if expected else 1
    freedom = 1 / (1 / (seen.runs - 1) + 1 / calibration.runs)
    return ratio if sigmas(freedom * ratio, freedom) < -4 else None


def unit_fault(
    seen: Survey, calibration: Calibration, cutoff: int | None, step: float
) -> tuple[str, bool] | None:
    """What looks wrong with the units, if anything, and whether that is beyond doubt.

    `step` is the spacing of the converter's levels in x, or 0 if there are none.
    """
    if seen.mean_square > max(100, cutoff or 0):
        return (
            f"the data reach far beyond the vacuum, to over {min(seen.mean_square, 1600):.0f} "
            f"photons: if they are in ADC counts or millivolts, {_ADVICE}; if the light is that "
            "bright, give a --cutoff to match"
        ), True
    if step > 0.99:
        return (
            f"the samples come in steps of {step:.3g}, wider than the vacuum noise: if they are "
            f"ADC counts, {_ADVICE}"
        ), calibration.runs == math.inf
    if (ratio := _narrowness(seen, calibration)) is not None:
        return (
            f"the data are narrower than the vacuum ({ratio:.0%} of its variance), which no "
            f"phase-averaged state is: if they are in volts or another convention, {_ADVICE}"
        ), ratio < 0.2
    return None
