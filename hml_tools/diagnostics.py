"""Tests of whether a result can be trusted. Each has about one false alarm in a thousand."""

import math
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from mpmath import mp, mpf

from hml_reference import Histogram, Likelihood, Result, RowProgress, Vector, newton
from hml_tools.chance import sigmas
from hml_tools.histograms import in_floats, is_complete, merged, position

__all__ = ["diagnose", "expected_counts"]

CUTOFF_ALARM = 6.9  # half of chi-square with two degrees of freedom, at a chance of 1e-3
_ALARM = 3.1  # standard deviations: a one-sided chance of 1e-3


class _Cell(NamedTuple):
    x: float
    seen: float
    expected: float
    drift: float  # the change of the expected count per unit shift of the data


def expected_counts(result: Result) -> list[float]:
    """N p_nu under the estimate, for each bin that the model used."""
    with mp.workdps(20):
        p = [mp.fdot(row, result.rho) for row in result.matrix]
        total, runs = mp.fsum(p), float(result.histogram.runs)
        return [runs * float(p_nu / total) for p_nu in p]


def _cells(result: Result, inflation: float) -> list[_Cell]:
    bins, expected = in_floats(result.histogram), expected_counts(result)
    heights = [e / (b - a) if a < b else 0 for (a, b, _), e in zip(bins, expected)]
    at_edges = [heights[0], *((a + b) / 2 for a, b in pairwise(heights)), heights[-1]]
    return [
        _Cell(position(a, b), k / inflation, e / inflation, (left - right) / inflation)
        for (a, b, k), e, (left, right) in zip(bins, expected, pairwise(at_edges))
    ]


def _total(cells: Iterable[_Cell]) -> _Cell:
    return _Cell(*map(math.fsum, zip((0, 0, 0, 0), *cells)))


def _shells(cells: list[_Cell], least: float) -> list[list[_Cell]]:
    """Pool bins by |x|, from the tails inward, until each pool expects `least` counts."""

    def depth(cell: _Cell) -> float:
        return -round(abs(cell.x), 9)

    shells, expected = [list[_Cell]()], 0.0
    for _, group in groupby(sorted(cells, key=depth), key=depth):
        if expected >= least:
            shells.append([])
            expected = 0.0
        pair = list(group)
        shells[-1] += pair
        expected += _total(pair).expected
    if expected < least and len(shells) > 1:
        shells[-2:] = [shells[-2] + shells[-1]]
    return shells


def _poor_fit(cells: list[_Cell]) -> str | None:
    """Pearson's test on |x|, pooled so that sparse bins cannot spoil it.

    No freedom is taken off for the fit, because positivity leaves its amount unknown. That errs
    on the quiet side.
    """
    pools = [_total(shell) for shell in _shells(cells, 10)]
    if len(pools) < 2:
        return None
    chi_square = sum((pool.seen - pool.expected) ** 2 / pool.expected for pool in pools)
    if sigmas(chi_square, len(pools) - 1) < _ALARM:
        return None
    return (
        f"poor fit: chi-square is {chi_square:.4g} over {len(pools)} pools of bins; suspect eta, "
        "the calibration, clipping, or corrupt bins (--exclude)"
    )


def _lopsided(cells: list[_Cell], offset_variance: float) -> str | None:
    """Every A_n is even. Compare the two sides in broad shells, and in the direction of a shift."""
    excess, pull, lever = [], [], []  # for each shell, in units of its standard deviation
    for shell in _shells(cells, max(20, _total(cells).expected / 12)):
        left, right = _total(c for c in shell if c.x < 0), _total(c for c in shell if c.x > 0)
        if min(left.expected, right.expected) >= 5 and (seen := left.seen + right.seen):
            share = right.expected / (left.expected + right.expected)
            deviation = math.sqrt(seen * share * (1 - share))
            excess.append((right.seen - share * seen) / deviation if deviation else 0)
            pull.append((right.drift - share * (left.drift + right.drift)) / (deviation or 1))
            lever.append(deviation * min(abs(shell[len(shell) // 2].x), 100))
    pull = [max(-1e30, min(value, 1e30)) for value in pull]  # bins may be absurdly narrow
    if not any(lever):
        return None

    def dot(u: list[float], v: list[float]) -> float:
        return sum(a * b for a, b in zip(u, v))

    # An offset taken from a finite vacuum trace shifts the data by chance, along `pull`.
    allowed = offset_variance * dot(excess, pull) ** 2 / (1 + offset_variance * dot(pull, pull))
    shape = sigmas(max(dot(excess, excess) - allowed, 0), len(excess))
    noise = dot(lever, lever) + offset_variance * dot(lever, pull) ** 2
    shift = abs(dot(excess, lever)) / math.sqrt(noise)
    if shape < _ALARM + 0.2 and shift < _ALARM + 0.4:  # half the chance each; a shift has two sides
        return None
    return (
        f"the histogram is displaced or lopsided ({max(shape, shift):.3g} standard deviations): "
        "the phase was not averaged uniformly, or the calibration has the wrong offset (--offset)"
    )


def highest(likelihood: Likelihood, guess: Vector) -> mpf:
    """The maximum of L, as nearly as floats can find it, from a guess at rho. Never too high."""
    rough, start = likelihood.in_floats(), list(map(float, likelihood.q(guess)))
    if min(rough.p(start)) < 1e-100:  # the guess all but rules out a run
        start = [1.0] * len(start)
    q, _ = newton(rough.rows, rough.f, start, 1e-12, max_steps=100)
    return max(map(likelihood.value, (guess, [q_n / s_n for q_n, s_n in zip(q, likelihood.s)])))


def enough_digits(histogram: Histogram) -> Any:
    """A `with` block in which differences of L are right to 20 decimals."""
    return mp.workdps(25 + len(str(int(histogram.runs))))


def cutoff_gain(result: Result, row_progress: RowProgress | None = None) -> float:
    """How much five more Fock states raise the log-likelihood."""
    if sum(map(float, result.rho[-2:])) * float(result.histogram.runs) < 0.1:
        return 0  # weight from above the cut-off would have piled up below it
    bins, reach = in_floats(result.histogram), math.sqrt(2 * result.eta * (len(result.rho) - 1))
    if (
        bins[-1][1] == math.inf
        and is_complete(bins)
        and all(max(-a, b) <= reach for a, b, k in bins if k)
    ):
        return 0  # and would have left runs beyond the reach of the highest state
    data, padded = result.histogram, [*result.rho, *[mpf(0)] * 5]
    # What a low cut-off leaves out is broad, and shows as well in fewer bins.
    if len(bins) > 400 and result.model == "exact":
        step = min(max(abs(position(a, b)) for a, b, k in bins if k), 2 * reach + 5) / 80
        data = Histogram(merged(data.bins, [step * i for i in range(-80, 81)], regroup=True))
    with enough_digits(data):
        higher = Likelihood(
            data, result.eta, len(padded) - 1, result.model, row_progress=row_progress
        )
        matrix = [row[:-5] for row in higher.matrix]
        posed = Likelihood(data, result.eta, len(result.rho) - 1, result.model, matrix)
        return float(highest(higher, padded) - highest(posed, list(result.rho)))


def _low_cutoff(result: Result, inflation: float, row_progress: RowProgress | None) -> str | None:
    if (gain := cutoff_gain(result, row_progress)) < CUTOFF_ALARM * inflation:
        return None
    return (
        f"the cut-off {len(result.rho) - 1} is too low: five more Fock states raise the "
        f"log-likelihood by {gain:.4g}; raise --cutoff, or check the calibration if so many "
        "photons are a surprise"
    )


def _undetermined(result: Result) -> str | None:
    if result.reason.startswith("not determined"):
        return f"rho is {result.reason}, so no digits are claimed"
    distinct = len({f"{float(row[0]):.9e} {float(row[-1]):.9e}" for row in result.matrix})
    if distinct < len(result.rho):
        return (
            f"too few bins: {distinct} distinct ones (mirror images count once) may not determine "
            f"{len(result.rho)} unknowns; use finer bins or a lower --cutoff"
        )
    return None


def diagnose(
    result: Result,
    *,
    vacuum_runs: float = math.inf,
    inflation: float = 1,
    one_sided: bool = False,
    row_progress: RowProgress | None = None,
) -> list[str]:
    """The warnings that a result deserves.

    `vacuum_runs` is the length of the calibration trace. Correlation makes the runs worth fewer,
    by the factor `inflation`. `one_sided` says that the phases explain a lopsided histogram.
    `row_progress` follows the matrix that tests the cut-off.
    """
    cells = _cells(result, inflation)
    found = [
        None if result.converged else f"not converged: {result.reason}; try --method newton",
        _undetermined(result),
        _low_cutoff(result, inflation, row_progress),
        _poor_fit(cells),
        None if one_sided else _lopsided(cells, 0.5 * inflation / vacuum_runs),
    ]
    return [warning for warning in found if warning]
