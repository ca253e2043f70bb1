"""Observed and expected counts for chi-square tests, bin by bin or pooled by |x|."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from hml_reference import Result, ctx, require_type
from hml_tools._common.histograms import height, in_floats, position
from hml_tools.binning.unbinned import Points


class Cell(NamedTuple):
    """One bin at x. Correlated runs count for as many independent ones as they are worth."""

    x: float
    seen: float
    expected: float
    drift: float  # the change of the expected count per unit shift of the data


class Total(NamedTuple):
    """The sums over some cells."""

    seen: float
    expected: float
    drift: float


def expected_counts(result: Result) -> list[float]:
    """N p_nu under the estimate, for each bin that the model used."""
    require_type(result, Result, "the result")
    if isinstance(result.histogram, Points):
        raise ValueError("an unbinned result has no bins: use the Analysis that holds it")
    runs = float(result.histogram.runs)
    with ctx.workdps(20):  # a little more than a float holds
        p = [ctx.fdot(row, result.rho) for row in result.matrix]
        landed = ctx.fsum(p)
        return [runs * float(p_nu / landed) for p_nu in p]


def as_cells(result: Result, inflation: float) -> list[Cell]:
    """A cell for each bin of a result."""
    bins = in_floats(result.histogram)
    expected = expected_counts(result)
    heights = [height(left, right, e) for (left, right, _), e in zip(bins, expected)]
    between = [(before + after) / 2 for before, after in pairwise(heights)]
    at_edges = [heights[0], *between, heights[-1]]
    # A shift to the right brings runs in over a bin's left edge, and takes them out over its right.
    drifts = [at_left - at_right for at_left, at_right in pairwise(at_edges)]
    return [
        Cell(position(left, right), k / inflation, e / inflation, drift / inflation)
        for (left, right, k), e, drift in zip(bins, expected, drifts)
    ]


def total(cells: Sequence[Cell]) -> Total:
    """The cells, taken together."""
    return Total(
        seen=math.fsum(cell.seen for cell in cells),
        expected=math.fsum(cell.expected for cell in cells),
        drift=math.fsum(cell.drift for cell in cells),
    )


def shells(cells: Sequence[Cell], least: float) -> list[list[Cell]]:
    """Pool cells by |x|, from the tails inward, until each pool expects `least` counts."""

    def distance(cell: Cell) -> float:
        return round(abs(cell.x), 9)  # so that mirror images agree in spite of rounding

    full: list[list[Cell]] = []
    filling: list[Cell] = []
    expected = 0.0
    for _, group in groupby(sorted(cells, key=distance, reverse=True), key=distance):
        mirror_images = list(group)
        filling += mirror_images
        expected += total(mirror_images).expected
        if expected >= least:
            full.append(filling)
            filling = []
            expected = 0.0
    if not full:
        return [filling]
    full[-1] += filling  # what is left over at the centre
    return full
