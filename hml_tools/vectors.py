"""Test vectors for an implementation in any language. docs/implementing.md has the format.

The tables of cases come first. Released cases keep their place and their inputs, so add new ones
at the end of a table.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from mpmath import mpf

from hml_reference import (
    Bin,
    Histogram,
    Number,
    Result,
    bin_probability,
    certificate,
    kernel,
    log_likelihood,
    reconstruct,
)
from hml_tools._common.histograms import finite_bins
from hml_tools._common.printing import fixed, short, significant
from hml_tools.conform.problems import Experiment, grid

__all__ = ["vectors"]

_DIGITS = 50
_WORKING = _DIGITS + 10  # so that the last digit is rounded the right way

# The arithmetic that a case needs.
_DOUBLES = "doubles"
_RESCALING = "rescaling"
_MULTIPLE = "multiple precision"

# What a careful program in doubles reaches, with a margin of a hundred or more.
_TOLERANCES = {
    "kernel": "1e-11",
    "bin_probability": "1e-10",
    "bin_matrix": "1e-10",
    "log_likelihood": "1e-9",
    "maxima": "1e-6",
}


# The cases ----------------------------------------------------------------------------------------


class _Point(NamedTuple):
    """A case for the kernel A_n(x)."""

    name: str
    n: int
    x: str
    eta: str
    note: str  # what the case is for
    needs: str = _DOUBLES


_POINTS = [
    _Point("vacuum", n=0, x="0", eta="1", note="the vacuum at its peak"),
    _Point("zero", n=1, x="0", eta="1", note="an exact zero"),
    _Point("one-photon", n=1, x="0.5", eta="0.85", note="one photon"),
    _Point("low-efficiency", n=7, x="-2.25", eta="0.05", note="low efficiency, negative x"),
    _Point("corner", n=19, x="4.95", eta="0.85", note="the corner of the paper's matrix"),
    _Point("n-100", n=100, x="3", eta="1", note="H_n^2 is near 1e190"),
    _Point("n-151", n=151, x="3", eta="1", needs=_RESCALING, note="2^n n! overflows a double"),
    _Point("n-200", n=200, x="3", eta="0.85", needs=_RESCALING, note="H_n^2 overflows a double"),
    _Point(
        "n-1000",
        n=1000,
        x="40",
        eta="1",
        needs=_RESCALING,
        note="exp(-x^2/2) underflows a double, though the value is ordinary",
    ),
    _Point(
        "underflow", n=5, x="30", eta="0.5", needs=_RESCALING, note="the value underflows a double"
    ),
    _Point(
        "near-zero",
        n=2,
        x="0.70710678118654752440",
        eta="1",
        needs=_MULTIPLE,
        note="beside a zero of H_2",
    ),
    _Point("filled-zero", n=3, x="0", eta="0.9", note="loss fills in a zero"),
    _Point("half-lost", n=12, x="1.7", eta="0.5", note="half of the photons are lost"),
    _Point("n-40", n=40, x="6.5", eta="0.7", note="near the turning point, with loss"),
]


class _Integral(NamedTuple):
    """A case for the kernel's integral over one bin."""

    name: str
    n: int
    left: str
    right: str
    eta: str
    note: str
    needs: str = _DOUBLES


_INTEGRALS = [
    _Integral("central", n=0, left="-0.05", right="0.05", eta="1", note="a central bin"),
    _Integral("whole-line", n=7, left="-inf", right="inf", eta="0.3", note="the whole line"),
    _Integral("open-ended", n=19, left="5", right="inf", eta="0.85", note="an open-ended bin"),
    _Integral("n-60", n=60, left="-2.5", right="-2.4", eta="0.6", note="many photons"),
    _Integral(
        "far",
        n=3,
        left="12",
        right="12.1",
        eta="0.85",
        note="a difference of erf values is 0 in doubles",
    ),
    _Integral(
        "tiny",
        n=1,
        left="-1e-12",
        right="1e-12",
        eta="1",
        needs=_MULTIPLE,
        note="a tiny bin across a zero",
    ),
    _Integral(
        "underflow",
        n=4,
        left="40",
        right="41",
        eta="0.85",
        needs=_RESCALING,
        note="the value underflows a double",
    ),
    _Integral(
        "across-zero", n=5, left="-0.7", right="1.9", eta="0.6", note="a wide bin across x = 0"
    ),
    _Integral("left-tail", n=2, left="-inf", right="-3.5", eta="0.4", note="the left tail"),
]


class _Problem(NamedTuple):
    """A histogram to be fitted. It gives three cases: the matrix, a likelihood and the maximum."""

    name: str
    histogram: str  # a name in `_histograms`
    eta: str
    cutoff: int
    note: str
    model: str = "exact"
    needs: str = _DOUBLES
    maximum_needs: str | None = None  # if that is more than the other two cases need


_PROBLEMS = [
    _Problem("small", histogram="small", eta="1", cutoff=4, note="small enough to debug by eye"),
    _Problem(
        "small-paper",
        histogram="small",
        eta="1",
        cutoff=4,
        model="paper",
        note="the same to the letter of the paper",
    ),
    _Problem(
        "squeezed", histogram="squeezed", eta="0.85", cutoff=19, note="the paper's squeezed vacuum"
    ),
    _Problem(
        "squeezed-paper",
        histogram="squeezed",
        eta="0.85",
        cutoff=19,
        model="paper",
        note="the paper's squeezed vacuum, to the letter",
    ),
    _Problem(
        "selected",
        histogram="selected",
        eta="1",
        cutoff=4,
        note="selected bins need the conditioning",
    ),
    _Problem(
        "stray",
        histogram="stray",
        eta="1",
        cutoff=6,
        needs=_RESCALING,
        note="one count whose probability underflows a double",
    ),
    _Problem(
        "huge",
        histogram="huge",
        eta="1",
        cutoff=6,
        note="1e12 runs: a double cannot resolve L to 1e-4",
    ),
    _Problem(
        "ill-conditioned",
        histogram="faint",
        eta="0.05",
        cutoff=10,
        maximum_needs=_MULTIPLE,
        note="ill-conditioned",
    ),
    _Problem("lossy", histogram="lossy", eta="0.6", cutoff=3, note="small, with loss"),
    _Problem(
        "lossy-paper",
        histogram="lossy",
        eta="0.6",
        cutoff=3,
        model="paper",
        note="small, with loss, to the letter of the paper",
    ),
    _Problem(
        "lossy-selected",
        histogram="lossy-selected",
        eta="0.6",
        cutoff=3,
        note="selected bins, with loss",
    ),
]


def _simulated(state: str | list[float], *, eta: str, runs: int, bins: int) -> Sequence[Bin]:
    """The bins of a simulated experiment, with an open-ended one on each side of [-5, 5]."""
    experiment = Experiment(state, eta, cutoff=0, runs=runs)  # each problem has its own cut-off
    return experiment.binned(grid(-5, 5, bins)).histogram.bins


def _starting_in(bins: Sequence[Bin], low: float, high: float) -> list[Bin]:
    """The bins whose left edge is in [low, high)."""
    return [(left, right, k) for left, right, k in bins if low <= left < high]


@cache
def _histograms() -> dict[str, Sequence[Sequence[Number]]]:
    """The bins of the problems, by name. They are simulated when first needed."""
    small = _simulated("coherent", eta="1", runs=1000, bins=20)
    lossy = _simulated([0.2, 0.5, 0.3], eta="0.6", runs=5000, bins=20)
    return {
        "small": small,
        "selected": _starting_in(small, -3, 0.5) + _starting_in(small, 1.5, 4),
        "stray": [*small[:-1], (5, 40, 0), (40, 41, 1), (41, math.inf, 0)],
        "huge": [(left, right, k * 10**9) for left, right, k in small],
        "squeezed": _simulated("squeezed", eta="0.85", runs=100_000, bins=100),
        "faint": _simulated("thermal", eta="0.05", runs=100_000, bins=30),
        "lossy": lossy,
        "lossy-selected": _starting_in(lossy, -2, 0) + _starting_in(lossy, 1, math.inf),
    }


# Their answers ------------------------------------------------------------------------------------


def vectors() -> dict[str, Any]:
    """The contents of the file that `hml vectors` writes."""
    solved = [(problem, _solve(problem)) for problem in _PROBLEMS]
    return {
        "format": 1,
        "digits": _DIGITS,
        "kernel": [_kernel_case(point) for point in _POINTS],
        "bin_probability": [_bin_case(integral) for integral in _INTEGRALS],
        "bin_matrix": [_matrix_case(problem, best) for problem, best in solved],
        "log_likelihood": [_likelihood_case(problem) for problem, _ in solved],
        "maxima": [_maximum_case(problem, best) for problem, best in solved],
    }


def _heading(kind: str, name: str, needs: str, note: str) -> dict[str, str]:
    """The keys that every case opens with."""
    return {"id": f"{kind}/{name}", "needs": needs, "tolerance": _TOLERANCES[kind], "note": note}


def _text(value: mpf) -> str:
    """An output, as the file holds it."""
    return significant(value, _DIGITS)


def _texts(values: Iterable[mpf]) -> list[str]:
    """A list of outputs."""
    return [_text(value) for value in values]


def _kernel_case(point: _Point) -> dict[str, Any]:
    """The value of A_n(x)."""
    value = kernel(point.n, point.x, point.eta, digits=_WORKING)
    return {
        **_heading("kernel", point.name, point.needs, point.note),
        "n": point.n,
        "x": point.x,
        "eta": point.eta,
        "value": _text(value),
    }


def _bin_case(case: _Integral) -> dict[str, Any]:
    """The probability of one bin."""
    value = bin_probability(case.n, case.left, case.right, case.eta, digits=_WORKING)
    return {
        **_heading("bin_probability", case.name, case.needs, case.note),
        "n": case.n,
        "left": case.left,
        "right": case.right,
        "eta": case.eta,
        "value": _text(value),
    }


def _printed_bins(problem: _Problem) -> list[list[str]]:
    """The bins as the file holds them. Printing rounds an edge, so compute only from these."""
    bins = Histogram(_histograms()[problem.histogram]).bins
    used = bins if problem.model == "exact" else finite_bins(bins)
    return [[short(left), short(right), short(k)] for left, right, k in used]


def _inputs(problem: _Problem) -> dict[str, Any]:
    """The keys that state a problem."""
    return {
        "eta": problem.eta,
        "cutoff": problem.cutoff,
        "model": problem.model,
        "bins": _printed_bins(problem),
    }


def _solve(problem: _Problem) -> Result:
    """The maximum, with every digit proved."""
    histogram = Histogram(_printed_bins(problem))
    best = reconstruct(
        histogram, problem.eta, cutoff=problem.cutoff, model=problem.model, digits=_WORKING
    )
    assert best.digits, f"a test vector must be proved: {problem.note}"
    return best


def _matrix_case(problem: _Problem, best: Result) -> dict[str, Any]:
    """The matrix A, with a row for each bin."""
    return {
        **_heading("bin_matrix", problem.name, problem.needs, problem.note),
        **_inputs(problem),
        "matrix": [_texts(row) for row in best.matrix],
    }


def _halving_rho(cutoff: int) -> list[str]:
    """1/2, 1/4, ... as exact decimals. The last is repeated, so that they sum to 1.

    >>> _halving_rho(3)
    ['5e-1', '25e-2', '125e-3', '125e-3']
    """
    halvings = [min(n + 1, cutoff) for n in range(cutoff + 1)]
    return [f"{5**power}e-{power}" for power in halvings]


def _likelihood_case(problem: _Problem) -> dict[str, Any]:
    """L and the certificate, for a rho that is not the maximum."""
    histogram = Histogram(_printed_bins(problem))
    rho = _halving_rho(problem.cutoff)
    value = log_likelihood(rho, histogram, problem.eta, model=problem.model, digits=_WORKING)
    proof = certificate(rho, histogram, problem.eta, model=problem.model, digits=_WORKING)
    return {
        **_heading("log_likelihood", problem.name, problem.needs, problem.note),
        **_inputs(problem),
        "rho": rho,
        "value": _text(value),
        "gap": _text(proof.gap),
        "R": _texts(proof.R),
    }


def _maximum_case(problem: _Problem, best: Result) -> dict[str, Any]:
    """The maximum, with its L and its slopes."""
    proof = certificate(best.rho, best.histogram, best.eta, model=best.model, digits=_WORKING)
    needs = problem.maximum_needs or problem.needs
    return {
        **_heading("maxima", problem.name, needs, problem.note),
        **_inputs(problem),
        "rho": [fixed(rho_n, _DIGITS) for rho_n in best.rho],
        "log_likelihood": _text(best.log_likelihood),
        "R": _texts(proof.R),
    }
