"""Maximum likelihood beside the linear estimators, and beside least squares that stays positive."""

from functools import partial
from multiprocessing import Pool

import numpy as np
from common import table
from peers import float_matrix
from scipy.optimize import nnls

from hml_reference import Histogram, photon_distribution, reconstruct, simulate
from hml_tools.linear import least_squares, pattern_estimate

CUTOFF = 19
SEEDS = 100
CASES = [("0.85", 10**power) for power in (3, 4, 5, 6)]
CASES += [(eta, 10**5) for eta in ("1", "0.7", "0.55", "0.4")]

WEIGHT_SEEDS = 200
WEIGHT_CASES = [("squeezed", 10**3), ("squeezed", 10**5)]
WEIGHT_CASES += [("coherent", 10**2), ("coherent", 10**3), ("coherent", 10**5)]


def maximum_likelihood(histogram, eta):
    return reconstruct(histogram, eta, cutoff=CUTOFF, digits=5).rho


def non_negative(histogram, eta, weighted=False):
    """SciPy's non-negative least squares, scaled to sum to 1."""
    A = float_matrix(histogram.bins, float(eta), CUTOFF)
    k = np.array([count for _, _, count in histogram.bins], float)
    noise = np.sqrt(np.maximum(k, 1)) if weighted else np.ones(len(k))
    fitted, _ = nnls(A / noise[:, None], k / noise, maxiter=10_000)
    return fitted / fitted.sum()


def unconstrained(histogram, eta):
    return least_squares(histogram, eta, cutoff=CUTOFF).rho


def pattern_functions(histogram, eta):
    if float(eta) <= 0.5:
        return [np.nan] * (CUTOFF + 1)
    return pattern_estimate(histogram, eta, cutoff=CUTOFF).rho


def errors(estimators, state, eta, runs, seed):
    """A row for each estimator. The bins reach past the paper's, so that no tail is lost."""
    samples = simulate(state, eta=eta, runs=runs, seed=seed)
    histogram = Histogram.from_samples(samples, bins=160, low=-8, high=8)
    truth = np.array(photon_distribution(state, cutoff=CUTOFF), float)
    return np.array([estimator(histogram, eta) for estimator in estimators], float) - truth


def distances(found):
    """The root-mean-square distance of each estimator, over the seeds."""
    return np.sqrt(np.square(found).sum(axis=2).mean(axis=0))


def positivity_rows(pool):
    estimators = [maximum_likelihood, non_negative, unconstrained, pattern_functions]
    for eta, runs in CASES:
        found = np.array(pool.map(partial(errors, estimators, "squeezed", eta, runs), range(SEEDS)))
        figures = [*distances(found), *distances(found[:, :, :3])]
        yield eta, f"{runs:.0e}", *("-" if np.isnan(x) else f"{x:.2g}" for x in figures)


def weight_rows(pool):
    estimators = [maximum_likelihood, non_negative, partial(non_negative, weighted=True)]
    for state, runs in WEIGHT_CASES:
        experiment = partial(errors, estimators, state, "0.85", runs)
        found = np.array(pool.map(experiment, range(WEIGHT_SEEDS)))
        error_of_mean = found @ np.arange(CUTOFF + 1) + truncation(state)
        biases = error_of_mean.mean(axis=0)
        uncertainty = error_of_mean.std(axis=0).max() / WEIGHT_SEEDS**0.5
        cells = [f"{x:.3f}" for x in distances(found)] + [f"{x:+.3f}" for x in biases]
        yield state, f"{runs:.0e}", *cells, f"{uncertainty:.1g}"


def truncation(state):
    """The mean of the truth below the cut-off, less its whole mean of 1."""
    return np.array(photon_distribution(state, cutoff=CUTOFF), float) @ np.arange(CUTOFF + 1) - 1


def run():
    with Pool() as pool:
        names = ("ML", "NNLS", "weighted NNLS")
        header = [f"{kind}, {name}" for kind in ("distance", "bias") for name in names]
        header = ["state", "N", *header, "error of a bias"]
        table(f"Statistical weights, {WEIGHT_SEEDS} seeds", header, weight_rows(pool))

        names = ("ML", "NNLS", "LS", "pattern")
        header = ["eta", "N", *(f"{name}, {part}" for part in ("all", "n < 3") for name in names)]
        table(f"Root-mean-square distance, {SEEDS} seeds", header, positivity_rows(pool))
