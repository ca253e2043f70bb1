"""Time, correct digits and gap, beside the peers, on the paper's problem."""

import sys
from functools import partial

import common
import numpy as np
import peers
from common import HML, output_of, table, timed
from mpmath import mp
from support import ANSWERS, KNOWN, distance, eq2, known_histogram

from hml_reference import Histogram, bin_matrix, certificate, reconstruct, simulate


def arrays(histogram, cutoff=19, model="exact"):
    A = np.array(bin_matrix(histogram, "0.85", cutoff=cutoff, model=model), float)
    bins = [row for row in histogram.bins if model == "exact" or row[1] - row[0] < np.inf]
    return A, np.array([k for _, _, k in bins], float)


def solvers(case):
    histogram = known_histogram(case["file"])
    A, k = arrays(histogram)

    def ours(**options):
        return lambda: reconstruct(histogram, "0.85", cutoff=19, **options).rho

    baseline = None
    for name, solve, repeats in [
        ("SciPy Nelder-Mead, adaptive", lambda: peers.scipy_nelder_mead(A, k, True)[0], 5),
        ("SciPy Nelder-Mead, textbook", lambda: peers.scipy_nelder_mead(A, k, False)[0], 3),
        ("EM in NumPy, 10,000 steps", lambda: peers.numpy_em(A, k), 5),
        ("CVXPY", lambda: peers.cvxpy_maximum(A, k), 5),
        ("**newton**, 50 digits", ours(digits=50), 5),
        ("**nelder-mead**", ours(method="nelder-mead"), 3),
        ("**em**", ours(method="em"), 1),
    ]:
        seconds, rho = timed(solve, repeats)
        baseline = baseline or seconds
        digits = int(-mp.log10(distance(rho, case["rho"])))
        gap = certificate(rho, histogram, "0.85", digits=60).gap
        gap = f"{float(gap):.1g}" if gap > 1e-50 else "< 1e-50"
        yield name, f"{seconds:.3f}", f"{seconds / baseline:.2g}", min(digits, 50), gap


def simplex_races():
    """The cases that have no table of their own."""
    for case in ANSWERS["maxima"][1], ANSWERS["maxima"][3]:
        histogram, model = known_histogram(case["file"]), case["model"]
        A, k = arrays(histogram, model=model)
        solve = partial(reconstruct, histogram, "0.85", cutoff=19, model=model)
        peer, _ = timed(partial(peers.scipy_nelder_mead, A, k, True), 3)
        simplex, _ = timed(partial(solve, method="nelder-mead"), 3)
        newton, _ = timed(partial(solve, digits=50))
        yield f"{case['file']}, {model}", f"{simplex / peer:.2g}", f"{newton / peer:.2g}"


def other_races():
    histogram = known_histogram("squeezed.csv")
    with mp.workdps(50):
        points = [mp.mpf(2 * i - 99) / 20 for i in range(100)]
        slow, _ = timed(lambda: [[eq2(n, x, "0.85") for n in range(20)] for x in points], 2)
    for model in ("paper", "exact"):
        fast, _ = timed(partial(bin_matrix, histogram, "0.85", cutoff=19, model=model, digits=50))
        yield f"50-digit matrix, {model}", fast, "Eq. (2) term by term in mpmath", slow
    file = str(KNOWN / "squeezed.csv")
    command = [*HML, "reconstruct", file, "--eta", "0.85", "--cutoff", "19", "--digits", "50"]
    ours, _ = timed(partial(output_of, command))
    script, _ = timed(partial(output_of, [sys.executable, str(common.TESTS / "peers.py"), file]))
    yield "`hml reconstruct --digits 50`", ours, "a whole CVXPY script", script


def growth():
    samples, first = list(simulate("squeezed", eta="0.85")), None
    for bins, cutoff, digits in [(100, 19, 50), (1000, 19, 50), (100, 199, 50), (100, 19, 500)]:
        histogram = Histogram.from_samples(samples, bins=bins)
        ours, _ = timed(partial(reconstruct, histogram, "0.85", cutoff=cutoff, digits=digits), 2)
        peer, _ = timed(partial(peers.cvxpy_maximum, *arrays(histogram, cutoff)), 3)
        first = first or (ours, peer)
        cvxpy = f"{peer / first[1]:.1f}" if digits == 50 else "-"
        yield bins, cutoff, digits, f"{ours:.2f}", f"{ours / first[0]:.1f}", cvxpy


def run():
    for case in ANSWERS["maxima"][0], ANSWERS["maxima"][2]:
        table(
            case["file"], ["solver", "seconds", "ratio", "correct decimals", "gap"], solvers(case)
        )
    header = ["case", "nelder-mead / SciPy", "newton / SciPy"]
    table("Ratios of time", header, simplex_races())
    rows = ((a, f"{t:.3f}", b, f"{u:.2f}", f"{u / t:.1f}") for a, t, b, u in other_races())
    table("Matrix and process", ["ours", "seconds", "peer", "seconds", "times faster"], rows)
    table("Growth", ["bins", "cut-off", "digits", "seconds", "growth", "CVXPY's growth"], growth())
