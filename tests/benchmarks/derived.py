"""How often the intervals of g2(0) and Mandel's Q hold the truth."""

from functools import partial
from multiprocessing import Pool

import numpy as np
from common import table

from hml_reference import photon_distribution, simulate
from hml_tools.analysis import analyse
from hml_tools.calibration import from_vacuum
from hml_tools.moments import moments

EXPERIMENTS = 300
RUNS = 20_000
ETA_ERROR = 0.02
LIGHT = {  # state, mean, eta
    "(0.2, 0.78, 0.02), eta 0.7": ([0.2, 0.78, 0.02], 1, 0.7),
    "(0.3, 0.7), eta 0.8": ([0.3, 0.7], 1, 0.8),
    "one photon, eta 0.8": ("fock", 1, 0.8),
    "two photons, eta 0.8": ("fock", 2, 0.8),
    "coherent, mean 0.02, eta 0.85": ("coherent", 0.02, 0.85),
    "coherent, mean 1, eta 0.85": ("coherent", 1, 0.85),
    "thermal, mean 0.5, eta 0.85": ("thermal", 0.5, 0.85),
}


def experiment(state, mean, eta, seed):
    """The intervals of g2 and Q: with eta and the scale exact, and with both uncertain."""
    rng = np.random.default_rng(seed)
    x = list(simulate(state, mean=mean, eta=eta, runs=RUNS, seed=seed))
    run = partial(analyse, x, moment_intervals=True, digits=3)
    calibration = from_vacuum(rng.normal(0, 0.5**0.5, RUNS))
    stated = f"{rng.normal(eta, ETA_ERROR):.4f}"
    both = run(str(eta)), run(stated, eta_error=ETA_ERROR, calibration=calibration)
    return [[found.total_intervals.g2, found.total_intervals.mandel_q] for found in both]


def rows(pool):
    for name, (state, mean, eta) in LIGHT.items():
        found = np.array(pool.map(partial(experiment, state, mean, eta), range(EXPERIMENTS)))
        truth = moments(photon_distribution(state, mean=mean, cutoff=60))
        values = np.array([truth.g2, truth.mandel_q])
        held = (found[..., 0] <= values) & (values <= found[..., 1])
        low, high = np.median(found[:, 0, 0], axis=0)
        yield (
            name,
            *(f"{100 * share:.0f}" for share in held.mean(0).flat),
            f"{low:.2g} to {high:.3g}",
        )


def run():
    header = ["light", "g2", "Q", "g2, uncertain", "Q, uncertain", "median interval of g2"]
    with Pool() as pool:
        table(f"Coverage in percent of {EXPERIMENTS} experiments", header, rows(pool))
