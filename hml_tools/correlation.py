"""Correlation between runs: whether there is any, and how much it widens an error bar."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from operator import mul, sub
from statistics import fmean

from hml_reference import Histogram
from hml_tools.samples import Samples


@dataclass(frozen=True)
class Correlation:
    """A record of correlated runs. Each inflation is a factor on the variance of an average."""

    neighbours: float  # the correlation coefficient of successive runs
    of_values: float  # the inflation for x
    of_squares: float  # and for x^2, which gives the mean photon number and the calibration
    ranks: Sequence[float] = field(repr=False)  # of the runs in their order, between 0 and 1


def _centred(series: Sequence[float]) -> list[float]:
    mean = fmean(series)
    return [value - mean for value in series]


def inflation(series: Sequence[float]) -> float:
    """The variance of sums of many successive terms, over that for independent terms."""
    terms = _centred(series)
    sums, variance = [0.0, *accumulate(terms)], fmean(map(mul, terms, terms))
    length = math.isqrt(len(terms))
    while variance:
        batches = list(map(sub, sums[length :: length // 4], sums[:: length // 4]))
        factor = fmean(map(mul, batches, batches)) / variance / length / (1 - length / len(terms))
        if length > min(10 * factor, len(terms) / 16):
            # A batch misses the correlation across its ends, a part of about factor / length.
            return max(factor * (1 + factor / length), 1)
        length *= 2
    return 1


def _roughness(x: list[float], lag: int) -> list[float]:
    """Third differences. They keep the variance of white noise, and lose whatever is smooth."""
    runs = zip(x, x[lag:], x[2 * lag :], x[3 * lag :])
    return [abs(a - 3 * (b - c) - d) / 20**0.5 for a, b, c, d in runs]


def measure(values: Samples | Histogram, gain: float) -> Correlation | None:
    """The correlation of the first samples, or None if there is none. `gain` turns them into x.

    A slow sweep of the phase correlates neighbours too, and does no harm. But the noise on top of
    a sweep is white: as rough from one run to the next as to the fourth, and no less than the
    vacuum's. A sweep too fast for that test averages out of the batches in `inflation`.
    """
    if isinstance(values, Histogram) or len(head := values.head) < 200:
        return None
    ordered = array("d", sorted(head))
    if head in (ordered, ordered[::-1]):  # sorted values have lost their order in time
        return None
    low, high = ordered[len(head) // 1000], ordered[-1 - len(head) // 1000]  # to tame outliers
    if not 0 < (high - low) * gain < 1e6:
        return None
    x = _centred([(low if v < low else high if v > high else v) * gain for v in head])
    near, far, variance = _roughness(x, 1), _roughness(x, 4), fmean(map(mul, x, x))
    chance = max(6 / math.sqrt(len(x)), 0.03)  # over four standard errors
    white = abs(fmean(near) - fmean(far)) <= chance * fmean(far)
    if white and fmean(map(mul, near, near)) > min(0.35, variance / 2):
        return None
    factors = inflation(x), inflation(list(map(mul, x, x)))
    if max(factors) < 1 + 4 / len(x) ** 0.25:  # within 3.5 standard errors of independence
        return None
    ranks = ((bisect_left(ordered, v) + bisect_right(ordered, v)) / 2 / len(x) for v in head)
    return Correlation(fmean(map(mul, x, x[1:])) / variance, *factors, array("d", ranks))
