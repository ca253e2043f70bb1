"""Standard errors of Q and g2 by the delta method, for when no intervals were asked for.

The delta method carries errors through a function by its first derivatives. Both quantities are
functions of the mean and of the second factorial moment F2 = <n (n - 1)>. Those follow from
averages over the runs:

    eta <n> = <x^2> - 1/2        eta^2 F2 = (2/3) <x^4> - 2 <x^2> + 1/2

So their errors follow from the variances and the covariance of x^2 and x^4. The textbook takes
those from the sample, and we from the fitted distribution. These are the errors of the method of
moments, which ignores positivity. They hold only for fine bins that cover the whole distribution.
"""

import math
from dataclasses import dataclass

from hml_reference import Result
from hml_tools._common.histograms import finite_bins, in_floats, is_complete, open_bins
from hml_tools.binning.unbinned import Points
from hml_tools.moments import RATIOS, Ratio, moments

_WIDEST_BIN = 0.5  # wider ones lose a noticeable part of what x^4 tells
_MOST_OUTSIDE = 0.002  # of the runs, in wide or open-ended bins, since x^4 leans on the tails
_LEAST_Z_SCORE = 4  # by which the mean must exceed 0, for a division by it to be nearly linear
_LARGEST_ERROR = 0.25  # of 1 or the value, if larger; enough to tell a g2 of 0, 1/2 and 1 apart


@dataclass(frozen=True)
class MomentErrors:
    """A standard error of each, or math.inf if the data do not determine it."""

    mandel_q: float
    g2: float


def moment_errors(result: Result, inflation: float, scale_error: float) -> MomentErrors | None:
    """The errors of counting, correlation and the scale, but not of eta. None for unfit bins."""
    if not _shows_the_moments(result):
        return None
    x2, x4, x6, x8 = (_even_moment(result, j) for j in (1, 2, 3, 4))
    runs = float(result.histogram.runs) / inflation
    eta = float(result.eta)

    def error(by_mean: float, by_F2: float) -> float:
        """The standard error of by_mean <n> + by_F2 F2."""
        a = by_mean / eta - 2 * by_F2 / eta**2  # the weight of x^2
        b = 2 / 3 * by_F2 / eta**2  # and that of x^4
        variance = a * a * (x4 - x2 * x2) + 2 * a * b * (x6 - x2 * x4) + b * b * (x8 - x4 * x4)
        by_scale = (2 * a * x2 + 4 * b * x4) * scale_error
        return math.sqrt(variance / runs + by_scale**2)

    mean = moments(result.rho).mean
    if mean < _LEAST_Z_SCORE * error(by_mean=1, by_F2=0):
        return MomentErrors(**dict.fromkeys(RATIOS, math.inf))
    F2 = _factorial_moment(result, 2)

    def judged(ratio: Ratio) -> float:
        size = error(*ratio.gradient(mean, F2))
        is_determined = size <= _LARGEST_ERROR * max(abs(ratio.function(mean, F2)), 1)
        return size if is_determined else math.inf

    return MomentErrors(**{key: judged(ratio) for key, ratio in RATIOS.items()})


def _shows_the_moments(result: Result) -> bool:
    """Whether the data know <x^2> and <x^4> about as well as the samples would."""
    if isinstance(result.histogram, Points):
        return True
    bins = in_floats(result.histogram)
    runs = float(result.histogram.runs)
    in_wide_bins = sum(k for left, right, k in finite_bins(bins) if right - left > _WIDEST_BIN)
    unresolved = in_wide_bins + sum(k for _, _, k in open_bins(bins))
    return is_complete(bins) and unresolved <= _MOST_OUTSIDE * runs


def _factorial_moment(result: Result, i: int) -> float:
    """<n (n - 1) ... (n - i + 1)>, which loss only multiplies by eta^i."""
    return sum(math.perm(n, i) * float(rho_n) for n, rho_n in enumerate(result.rho))


def _even_moment(result: Result, j: int) -> float:
    """<x^2j> under the estimate, by putting (a + a_dagger)^2j in normal order."""
    of_vacuum: float = math.factorial(2 * j) / (4**j * math.factorial(j))
    eta = float(result.eta)
    terms = [
        math.comb(j, i) * (2 * eta) ** i * _factorial_moment(result, i) / math.factorial(i)
        for i in range(j + 1)
    ]
    return of_vacuum * sum(terms)
