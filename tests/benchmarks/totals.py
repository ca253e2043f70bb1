"""How often the total intervals hold the truth in an imperfect laboratory, and their widths."""

from functools import partial
from multiprocessing import Pool

import numpy as np
from common import table
from support import correlated, light

from hml_reference import photon_distribution, simulate
from hml_tools.analysis import analyse
from hml_tools.calibration import from_vacuum
from hml_tools.phase import with_phases

EXPERIMENTS, RUNS = 400, 20_000
MIXED = [0.15, 0.8, 0.05]
CASES = {  # state, mean, eta, its error, runs of the vacuum trace, lag-1 autocorrelation
    "(0.15, 0.8, 0.05), eta 0.7, 2,000 vacuum runs": (MIXED, 1, 0.7, 0, 2000, 0),
    "the same, eta known to 0.02": (MIXED, 1, 0.7, 0.02, 0, 0),
    "coherent, mean 0.1, eta 0.85, 20,000 vacuum runs": ("coherent", 0.1, 0.85, 0, 20_000, 0),
    "one photon, eta 0.6 known to 0.02, 20,000 vacuum runs": ("fock", 1, 0.6, 0.02, 20_000, 0),
    "coherent, mean 1, eta 0.6 known only to 0.1": ("coherent", 1, 0.6, 0.1, 0, 0),
    "thermal, mean 0.5, lag-1 autocorrelation 0.9": ("thermal", 0.5, 1, 0, 0, 0.9),
    "the same, with 20,000 such vacuum runs": ("thermal", 0.5, 1, 0, 20_000, 0.9),
}


def experiment(state, mean, eta, eta_error, vacuum_runs, lag_1, seed):
    """The estimate, the counting interval and the total one, of rho_0..rho_2 and the mean."""
    rng = np.random.default_rng(seed)
    if lag_1:
        x = correlated(rng, RUNS, lag_1) * np.sqrt(1 + 2 * eta * mean)
    else:
        x = simulate(state, mean=mean, eta=eta, runs=RUNS, seed=seed)
    calibration = from_vacuum(correlated(rng, vacuum_runs, lag_1)) if vacuum_runs else None
    stated = f"{rng.normal(eta, eta_error):.4f}"
    found = analyse(
        x, stated, eta_error=eta_error, calibration=calibration, intervals=True, digits=3
    )
    estimates = [*map(float, found.result.rho[:3]), found.moments.mean]
    counting, total = ([*i.rho[:3], i.mean] for i in (found.intervals, found.total_intervals))
    return np.c_[estimates, counting, total]


RAMP = np.arange(RUNS) / RUNS
SCANS = {
    "a ramp over 1.4 pi": 1.4 * np.pi * RAMP,
    "a sine with a swing of 3.6 rad": 1.8 * np.sin(2 * np.pi * RAMP),
}


def scanned(theta, seed):
    """The mean of a squeezed vacuum and whether its interval holds, unweighted and weighted."""
    x, truth = light(theta, r=0.6, rng=seed), np.sinh(0.6) ** 2
    both = (
        analyse(data, intervals=True, digits=3, cutoff=12) for data in (x, with_phases(x, theta))
    )
    return [
        (a.moments.mean, a.total_intervals.mean[0] <= truth <= a.total_intervals.mean[1])
        for a in both
    ]


def scans(pool):
    for name, theta in SCANS.items():
        found = np.mean(pool.map(partial(scanned, theta), range(EXPERIMENTS // 2)), axis=0)
        yield name, *(f"{mean:.3f}, {held:.0%}" for mean, held in found)


def run():
    def rows(pool):
        for name, case in CASES.items():
            found = np.array(pool.map(partial(experiment, *case), range(EXPERIMENTS)))
            rho = np.array(photon_distribution(case[0], mean=case[1], cutoff=60), float)
            truth = np.r_[rho[:3], rho @ np.arange(61)]
            held = [(found[..., i] <= truth) & (truth <= found[..., i + 1]) for i in (1, 3)]
            widths = (found[..., 4] - found[..., 3]).mean(0) / (3.92 * found[..., 0].std(0))
            counting, total = ([f"{100 * x:.0f}" for x in hits.mean(0)] for hits in held)
            yield name, "coverage, counting noise alone", *counting
            yield "", "coverage, total", *total
            yield "", "width / ideal", *(f"{x:.2f}" for x in widths)

    header = ["case", "measure", "rho_0", "rho_1", "rho_2", "mean"]
    with Pool() as pool:
        table(f"Total intervals, {EXPERIMENTS} experiments", header, rows(pool))
        table(
            f"The mean, {EXPERIMENTS // 2} experiments",
            ["scan", "unweighted", "weighted"],
            scans(pool),
        )
