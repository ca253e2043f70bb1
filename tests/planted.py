"""The matrix as docs/implementing.md gives it, in doubles, with a bug planted on request."""

import math

import numpy as np
from peers import barrier_maximum
from scipy.special import erfc, eval_hermitenorm

# For each bug, what the pattern of --stage matrix must say.
BUGS = {
    "probabilists' Hermite polynomials": "only above n = 0",
    "edges taken as centres": "entries are wrong",
    "no binomial coefficient": "right at eta = 1, but wrong at",
    "loss transposed": "right at eta = 1, but wrong at",
    "n from 1": "the columns start at n = 1",
    "rows normalised": "each row is scaled to sum to 1",
    "a factorial in 64 bits": "only above n = 20",
    "the left side not mirrored": "only on the left",
    "empty open-ended bins": "only in the open-ended bins",
    "no 1 / sqrt(pi)": "constant factor, 1.77245",
    "columns normalised": "gives B and not A",
    "single precision": "e-8",
}


def tails(x, cutoff):
    """t_m(x) for m = 0..cutoff."""
    if math.isinf(x):
        return np.full(cutoff + 1, float(x < 0))
    psi = [0.0, math.pi**-0.25 * math.exp(-x * x / 2)]
    t = [erfc(x) / 2]
    for m in range(1, cutoff + 1):
        psi.append(math.sqrt(2 / m) * x * psi[-1] - math.sqrt((m - 1) / m) * psi[-2])
        t.append(t[-1] + psi[-1] * psi[-2] / math.sqrt(2 * m))
    return np.array(t)


def with_wrong_polynomials(left, right, cutoff):
    """By quadrature, with He_m in place of H_m. The vacuum's integral stays exact."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    low, high = np.clip([left, right], -25, 25)
    x = (low + high) / 2 + (high - low) / 2 * nodes
    integrals = [(erfc(left) - erfc(right)) / 2]
    for m in range(1, cutoff + 1):
        norm = math.sqrt(math.pi) * 2.0**m * math.factorial(m)
        density = eval_hermitenorm(m, x) ** 2 * np.exp(-x * x) / norm
        integrals.append(density @ weights * (high - low) / 2)
    return np.array(integrals)


def lossless_row(left, right, cutoff, bug):
    if bug == "edges taken as centres" and math.isfinite(right - left):
        half_width = (right - left) / 2
        left -= half_width
        right -= half_width
    if left + right < 0 and bug != "the left side not mirrored":
        left, right = -right, -left
    if bug == "probabilists' Hermite polynomials":
        return with_wrong_polynomials(left, right, cutoff)
    if bug == "empty open-ended bins" and math.isinf(right):
        return np.zeros(cutoff + 1)
    return tails(left, cutoff) - tails(right, cutoff)


def binomial(n, m, bug):
    if bug == "no binomial coefficient":
        return 1
    if bug == "a factorial in 64 bits":
        top, first, second = (math.factorial(i) % 2**64 for i in (n, m, n - m))
        return top / first / second if first and second else math.nan
    return math.comb(n, m)


def matrix(bins, eta, cutoff, bug=None):
    """A solver for --stage matrix."""
    highest = cutoff + 1 if bug == "n from 1" else cutoff
    loss = np.zeros((highest + 1, highest + 1))
    for n in range(highest + 1):
        for m in range(n + 1):
            loss[m, n] = binomial(n, m, bug) * eta**m * (1 - eta) ** (n - m)
    rows = np.array([lossless_row(left, right, highest, bug) for left, right, _ in bins])
    A = rows @ (loss.T if bug == "loss transposed" else loss)
    if bug == "n from 1":
        return A[:, 1:]
    if bug == "rows normalised":
        return A / A.sum(axis=1, keepdims=True)
    if bug == "columns normalised":
        return A / A.sum(axis=0)
    if bug == "no 1 / sqrt(pi)":
        return A * math.sqrt(math.pi)
    if bug == "single precision":
        mantissas, exponents = np.frexp(A)
        return np.ldexp(mantissas.astype(np.float32).astype(float), exponents)
    return A


def whole(bins, eta, cutoff, bug=None):
    """A whole solver on that matrix."""
    with np.errstate(all="ignore"):
        return barrier_maximum(matrix(bins, eta, cutoff, bug), np.array(bins)[:, 2])
