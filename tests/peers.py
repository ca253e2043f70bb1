"""The problem as people solve it in floats. Run alone, this is a whole CVXPY script."""

import math
import sys

import numpy as np


def textbook_kernel(n, x, eta):
    """Eq. (2) as printed, in floats."""
    from scipy.special import comb, eval_hermite, factorial

    m = np.arange(n + 1)
    with np.errstate(all="ignore"):
        lossless = eval_hermite(m, x) ** 2 * np.exp(-x * x) / (2.0**m * factorial(m))
        return np.sum(comb(n, m) * (1 - eta) ** (n - m) * eta**m * lossless) / np.sqrt(np.pi)


def wavefunctions(cutoff, x):
    psi = [0 * x, np.pi**-0.25 * np.exp(-x * x / 2)]
    for m in range(cutoff):
        psi.append(np.sqrt(2 / (m + 1)) * x * psi[-1] - np.sqrt(m / (m + 1)) * psi[-2])
    return np.array(psi[1:])


def loss(cutoff, eta):
    photons = range(cutoff + 1)
    return np.array(
        [[math.comb(n, m) * eta**m * (1 - eta) ** max(n - m, 0) for n in photons] for m in photons]
    )


def stable_kernel(n, x, eta):
    return wavefunctions(n, x) ** 2 @ loss(n, eta)[:, n]


def densities(x, eta, cutoff):
    """A_n(x_i), with a row for each sample."""
    return (wavefunctions(cutoff, np.array(x, float)) ** 2).T @ loss(cutoff, eta)


def float_matrix(bins, eta, cutoff):
    """Bin integrals by Gauss-Legendre quadrature, for rows (left, right, ...)."""
    reach = math.sqrt(2 * cutoff) + 8
    left, right = np.clip(np.array(bins, float)[:, :2], -reach, reach).T
    nodes, weights = np.polynomial.legendre.leggauss(60)
    x = (left + right)[:, None] / 2 + (right - left)[:, None] / 2 * nodes
    return (wavefunctions(cutoff, x) ** 2 @ weights * (right - left) / 2).T @ loss(cutoff, eta)


def scipy_nelder_mead(A, k, adaptive):
    """rho, and SciPy's own report."""
    from scipy.optimize import minimize

    N, seen = k.sum(), A.sum(axis=0)

    def objective(y):  # Eq. (5), conditional on the bins, with the multiplier of Eq. (7)
        rho = y * y
        return N * (seen @ rho) - k @ np.log(A @ rho)

    start = np.full(A.shape[1], A.shape[1] ** -0.5)
    options = {"adaptive": adaptive, "xatol": 1e-8, "fatol": 1e-8, "maxiter": 10**6}
    found = minimize(objective, start, method="Nelder-Mead", options=options)
    return found.x**2 / (found.x @ found.x), found


def numpy_em(A, k, steps=10_000):
    rho = np.full(A.shape[1], 1 / A.shape[1])
    for _ in range(steps):
        rho *= (k / (A @ rho)) @ A / k.sum()
    return rho


def barrier_maximum(A, k, conditioned=True):
    """Newton's method inside a log barrier, which shrinks to nothing."""
    s, N = A.sum(axis=0) if conditioned else 1, k.sum()
    B, f, q = (A / s)[k > 0], k[k > 0] / N, np.full(A.shape[1], 1 / A.shape[1])
    for mu in np.repeat(10.0 ** -np.arange(17), 8):
        scaled = B * q / (B @ q)[:, None]
        curvature = scaled.T @ (f[:, None] * scaled) + mu * np.eye(len(q))
        step = np.linalg.solve(curvature, f @ scaled - q + mu)
        q = q * (1 + step / max(1, -step.min() / 0.9))
    return q / s / (q / s).sum()


def solver(bins, eta, cutoff, *, midpoints=False, conditioned=True):
    """A whole solver, as `conform` calls one."""
    left, right, k = np.array(bins).T
    A, finite = float_matrix(bins, eta, cutoff), np.isfinite(right - left)
    if midpoints:
        x, width = (left[finite] + right[finite]) / 2, (right - left)[finite]
        A[finite] = (wavefunctions(cutoff, x) ** 2 * width).T @ loss(cutoff, eta)
    return barrier_maximum(A, k, conditioned)


def cvxpy_maximum(A, k):
    import cvxpy as cp

    rho = cp.Variable(A.shape[1], nonneg=True)
    likelihood = (k[k > 0] / k.sum()) @ cp.log(A[k > 0] @ rho)
    cp.Problem(cp.Maximize(likelihood), [cp.sum(rho) == 1]).solve()
    return rho.value.clip(0) / rho.value.clip(0).sum()


if __name__ == "__main__":
    if len(sys.argv) == 2:  # the paper's problem, from a histogram
        rows, eta, cutoff = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1), 0.85, 19
    else:  # FILE ETA CUTOFF BINS REACH, from samples
        eta, cutoff, bins, reach = map(float, sys.argv[2:])
        edges = np.r_[-np.inf, np.linspace(-reach, reach, int(bins) + 1), np.inf]
        rows = np.c_[edges[:-1], edges[1:], np.histogram(np.loadtxt(sys.argv[1]), edges)[0]]
    print(cvxpy_maximum(float_matrix(rows, eta, int(cutoff)), rows[:, 2]))
