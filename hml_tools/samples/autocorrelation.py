"""Autocorrelation of the runs: whether there is any, and how much it inflates a variance.

The autocorrelation at lag k is the correlation coefficient between each run and the k-th after it.
The variance inflation is the factor by which it raises the variance of an average, also known as
the integrated autocorrelation time. We estimate that by overlapping batch means. Weak
autocorrelation at long lags is found by the Ljung-Box test.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import fmean, pvariance

from hml_reference import Histogram, dot
from hml_tools._common.significance import z_score
from hml_tools.samples import Samples

_LEAST_RUNS = 200  # fewer show no correlation that would matter
_LONG_LAGS = range(5, 37)  # past a filter that is too weak to be found as a correlation
_CRITICAL_Z = 3.5  # for a significance level of about 1e-3, in short traces too


@dataclass(frozen=True)
class Correlation:
    """A record of correlated runs. Each inflation is a factor on the variance of an average."""

    neighbours: float  # the lag-1 autocorrelation, under the name that released pickles hold
    of_values: float  # the inflation for x
    of_squares: float  # and for x^2, which gives the mean photon number and the calibration
    ranks: Sequence[float] = field(repr=False)  # of the runs in their order, between 0 and 1


def measure(values: Samples | Histogram, gain: float) -> Correlation | None:
    """The correlation of the first samples, or None if there is none. `gain` turns them into x."""
    if isinstance(values, Histogram):
        return None
    x = _in_time(values, gain)
    if not x or _is_white_under_a_sweep(x):
        return None
    of_values = inflation(x)
    of_squares = inflation([value * value for value in x])
    critical = 4 / len(x) ** 0.25  # 3.5 standard errors of an inflation that is truly 1
    if max(of_values, of_squares) < 1 + critical:
        return None
    return Correlation(
        neighbours=dot(x[:-1], x[1:]) / (len(x) - 1) / _mean_square(x),
        of_values=of_values,
        of_squares=of_squares,
        ranks=_ranks(values.head),
    )


def slow_share(values: Samples | Histogram, gain: float) -> float:
    """The part of the variance that hum or wander has, or 0 if it is not significant.

    Either keeps runs alike over long lags, which a filter does not. The Ljung-Box test sums the
    squares of the autocorrelations at such lags.
    """
    x = _in_time(values, gain) if isinstance(values, Samples) else []
    if not x:
        return 0
    variance = _mean_square(x)
    r = [dot(x[:-lag], x[lag:]) / (len(x) - lag) / variance for lag in _LONG_LAGS]
    chi_square = sum((len(x) - lag) * r_lag**2 for lag, r_lag in zip(_LONG_LAGS, r))
    if z_score(chi_square, degrees_of_freedom=len(r)) < _CRITICAL_Z:
        return 0
    # Wander lifts every r by its share. Hum makes r swing, with its share as the amplitude.
    swing = max(pvariance(r) - 1 / len(x), 0)
    return math.sqrt(fmean(r) ** 2 + 2 * swing)


def _in_time(values: Samples, gain: float) -> list[float]:
    """The first samples as x, centred, with outliers pulled in. Empty if they cannot be tested."""
    record = values.head
    if len(record) < _LEAST_RUNS:
        return []
    ordered = array("d", sorted(record))
    if record in (ordered, ordered[::-1]):  # sorted values have lost their order in time
        return []
    outliers = len(record) // 1000  # at each end; one glitch could outweigh all the rest
    low = ordered[outliers]
    high = ordered[-1 - outliers]
    if not 0 < (high - low) * gain < 1e6:  # constant, or no quadratures at all
        return []
    return _centred([min(max(value, low), high) * gain for value in record])


def inflation(series: Sequence[float]) -> float:
    """The variance of sums of many successive terms, over that for independent terms.

    The sums are over batches, which must be ten times as long as the correlation. They start at
    the root of the series' length, and double until they are, or until too few are left.
    The factor is never taken to be under 1.
    """
    terms = _centred(series)
    variance = _mean_square(terms)
    if variance == 0:
        return 1
    running_sums = [0.0, *accumulate(terms)]
    length = math.isqrt(len(terms))
    while True:
        stride = length // 4  # batches overlap, which steadies the estimate
        sums_around = zip(running_sums[::stride], running_sums[length::stride])
        batch_sums = [after - before for before, after in sums_around]
        kept_by_centring = 1 - length / len(terms)
        factor = _mean_square(batch_sums) / variance / length / kept_by_centring
        if length > 10 * factor or length > len(terms) / 16:
            # Some correlation crosses a batch's ends. This is twice what a simple filter loses so.
            missed = factor / length
            return max(factor * (1 + missed), 1)
        length *= 2


def _is_white_under_a_sweep(x: list[float]) -> bool:
    """Whether the runs are white noise, perhaps on top of something smooth.

    A slow sweep of the phase correlates successive runs too, and does no harm. But the noise on top
    of a sweep is white: as large from one run to the next as to the fourth, and no less than the
    vacuum's. A sweep too fast for this test averages out of the batches in `inflation`.
    """
    near = _third_differences(x, lag=1)
    far = _third_differences(x, lag=4)
    critical = max(6 / math.sqrt(len(x)), 0.03)  # over four standard errors, and at least 3%
    is_white = abs(fmean(near) - fmean(far)) <= critical * fmean(far)
    least_noise = min(0.35, _mean_square(x) / 2)  # most of the vacuum's 1/2, or half of it all
    return is_white and _mean_square(near) > least_noise


def _third_differences(x: list[float], lag: int) -> list[float]:
    """Their sizes, scaled to keep the variance of white noise. Whatever is smooth drops out."""
    norm = math.sqrt(1 + 9 + 9 + 1)
    fours = zip(x, x[lag:], x[2 * lag :], x[3 * lag :])
    return [abs(a - 3 * (b - c) - d) / norm for a, b, c, d in fours]


def _ranks(record: Sequence[float]) -> Sequence[float]:
    """For each value, the fraction of the record that is lower, with half of those that tie."""
    ordered = sorted(record)
    places = ((bisect_left(ordered, x) + bisect_right(ordered, x)) / 2 for x in record)
    return array("d", (place / len(record) for place in places))


def _centred(series: Sequence[float]) -> list[float]:
    """The series less its mean."""
    mean = fmean(series)
    return [value - mean for value in series]


def _mean_square(series: Sequence[float]) -> float:
    """The variance of a series that is centred."""
    return fmean([value * value for value in series])
