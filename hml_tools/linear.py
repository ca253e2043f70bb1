"""The linear estimators that the paper argues against: pattern functions and least squares.

Both are (nearly) unbiased, and neither knows that a probability cannot be negative.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from mpmath import mp, mpf

from hml_reference import (
    Histogram,
    Number,
    bin_matrix,
    efficiency,
    exact,
    keeps_digits,
    to_mpf,
    whole,
)
from hml_tools.histograms import Exact, in_floats, is_complete

__all__ = ["Estimate", "least_squares", "pattern_estimate", "pattern_functions"]


@keeps_digits
@dataclass(frozen=True)
class Estimate:
    """rho_0..rho_K, and the standard error of each."""

    rho: tuple[mpf, ...]
    errors: tuple[mpf, ...]


def pattern_functions(x: Number, eta: Number = 1, *, cutoff: int, digits: int = 30) -> list[mpf]:
    """f_0(x)..f_cutoff(x), to `digits` decimals: the integral of f_n A_m is 1 if n = m, else 0.

    A_m has the Fourier transform exp(-k^2/4) L_m(eta k^2/2), and the Laguerre polynomials L_m are
    orthogonal. Hence f_n is the integral over k > 0 of
    eta k cos(kx) L_n(eta k^2/2) exp(-(2 eta - 1) k^2/4), which exists only for eta > 1/2. Taken
    power by power, with r = 2 eta / (2 eta - 1) and z = x^2 / (2 eta - 1), it is
    sum_j C(n, j) (-1)^j r^(j+1) 1F1(j + 1; 1/2; -z).

    >>> [float(f) for f in pattern_functions(0, cutoff=3)]
    [2.0, -2.0, 2.0, -2.0]
    """
    if (eta := efficiency(eta)) <= Fraction(1, 2):
        raise ValueError("pattern functions can compensate for loss only if eta > 1/2")
    cutoff, digits = whole(cutoff, "cutoff"), whole(digits, "digits", 1)
    ratio, argument = 2 * eta / (2 * eta - 1), exact(x, "x") ** 2 / (2 * eta - 1)
    # The alternating sum and the recurrence each cancel at most so much for every photon.
    cancelled = (cutoff + 1) * math.log10(math.ceil((1 + ratio) * (4 + argument)))
    with mp.workdps(digits + 10 + math.ceil(cancelled)):
        r, z = to_mpf(ratio), to_mpf(argument)
        F = [mpf(1), mp.hyp1f1(1, 0.5, -z)]  # F[a] = 1F1(a; 1/2; -z)
        for a in range(1, cutoff + 1):
            F.append(((0.5 - a) * F[a - 1] + (2 * a - 0.5 - z) * F[a]) / a)
        terms = [r * (-r) ** j * F[j + 1] for j in range(cutoff + 1)]
        return [mp.fdot([math.comb(n, j) for j in range(n + 1)], terms) for n in range(cutoff + 1)]


def pattern_estimate(histogram: Histogram, eta: Number = 1, *, cutoff: int) -> Estimate:
    """Each rho_n as the average of its pattern function over the runs."""
    f = cache(lambda x: pattern_functions(x, eta, cutoff=cutoff, digits=20))
    f(0)  # refuse a low efficiency first
    if not is_complete(in_floats(histogram)):
        raise ValueError("pattern functions need the whole distribution, not selected bins")

    def in_bin(left: Exact, right: Exact) -> list[mpf]:
        if right - left == math.inf:  # all we know of these runs is the edge that they passed
            return f(min(abs(left), abs(right)) if -left != right else 0)
        # Sheppard's correction, f - f'' width^2 / 24, takes out the leading bias of binning.
        values = zip(f(abs(left)), f(abs(left + right) / 2), f(abs(right)))
        return [middle - (a - 2 * middle + b) / 6 for a, middle, b in values]

    with mp.workdps(30):
        runs = to_mpf(histogram.runs)
        shares = [to_mpf(k) / runs for _, _, k in histogram.bins if k]
        columns = list(zip(*(in_bin(left, right) for left, right, k in histogram.bins if k)))
        rho = [mp.fdot(shares, column) for column in columns]
        spreads = [mp.fdot(shares, [(g - m) ** 2 for g in c]) for c, m in zip(columns, rho)]
        return Estimate(tuple(rho), tuple(mp.sqrt(spread / runs) for spread in spreads))


def least_squares(histogram: Histogram, eta: Number = 1, *, cutoff: int) -> Estimate:
    """Fit the counts by k = A u, weighting each bin by its variance, and scale u to sum to 1.

    A count's variance is its expectation. Using the count itself would favour bins that
    fluctuated down, so that serves only for a first fit, which supplies the weights of the second.
    """
    digits = 40 + math.ceil(
        2 * whole(cutoff, "cutoff") * math.log10(math.ceil(2 / efficiency(eta)))
    )
    A = bin_matrix(histogram, eta, cutoff=cutoff, digits=digits)
    with mp.workdps(digits):
        k, columns = [to_mpf(count) for _, _, count in histogram.bins], list(zip(*A))
        floor, variances = min(1, mp.fsum(k) / 1000), k
        for _ in range(2):
            weights = [1 / max(variance, floor) for variance in variances]
            weighted = [[a * w for a, w in zip(column, weights)] for column in columns]
            covariance = _inverse([[mp.fdot(a, b) for b in columns] for a in weighted])
            projections = [mp.fdot(column, k) for column in weighted]
            u = [mp.fdot(row, projections) for row in covariance]
            variances = [mp.fdot(row, u) for row in A]
        rho = [u_n / mp.fsum(u) for u_n in u]
        # Propagate each count's Poisson noise through the fit and the scaling.
        gains = [[mp.fdot(row, bin_) for bin_ in zip(*weighted)] for row in covariance]
        totals = [mp.fsum(column) for column in zip(*gains)]
        errors = [
            mp.sqrt(mp.fdot(k, [(g - rho_n * t) ** 2 for g, t in zip(row, totals)]))
            / abs(mp.fsum(u))
            for row, rho_n in zip(gains, rho)
        ]
        return Estimate(tuple(rho), tuple(errors))


def _inverse(matrix: list[list[mpf]]) -> list[list[mpf]]:
    """Invert a positive definite matrix by bordering: one more row and column at a time."""
    inverse: list[list[mpf]] = []
    for n, row in enumerate(matrix):
        v = [mp.fdot(known, row) for known in inverse]
        if not (pivot := row[n] - mp.fdot(v, row)) > row[n] * mp.eps * 10**20:
            raise ValueError("least squares needs more distinct bins, or a lower cut-off")
        w = [v_i / pivot for v_i in v]
        inverse = [
            [a + v_i * w_j for a, w_j in zip(old, w)] + [-v_i / pivot]
            for old, v_i in zip(inverse, v)
        ]
        inverse.append([*(-w_j for w_j in w), 1 / pivot])
    return inverse
