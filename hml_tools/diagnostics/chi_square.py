"""Pearson's chi-square test of the goodness of fit on |x|, and a test of symmetry in x.

Unlike the textbook's, the first takes off no degrees of freedom for the fitted rho_n. The second
compares the counts at x and -x as binomial, by a chi-square test and by a z-test of their mean.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from hml_reference import Likelihood, Result, ctx, dot, require_type
from hml_tools._common.histograms import height, in_floats, position, stretched
from hml_tools._common.refit import enough_digits, likeliest_rho
from hml_tools._common.significance import z_score
from hml_tools.binning.unbinned import Points

# In standard deviations:
_ALARM = 3.1  # a one-sided chance of 1e-3
_SHAPE_ALARM = 3.3  # half of that chance goes to each of the two tests of symmetry,
_SHIFT_ALARM = 3.5  # and a shift may be to either side

_LEAST_POOL = 10  # expected counts, for Pearson's statistic to follow chi-square
_LEAST_SIDE = 5  # expected counts on either side of a shell, for their difference to be normal
_MOST_SHELLS = 12  # in the tests of symmetry, since an uneven phase acts on broad stretches of x


# Observed and expected counts ---------------------------------------------------------------------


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


def poor_fit(cells: list[Cell], rescaled: Iterable["_Misfit"]) -> str | None:
    """Pearson's test on |x|. It fails only if no scale within its error would make it pass."""
    stated = _pearson(cells)
    if stated.is_fair or any(misfit.is_fair for misfit in rescaled):
        return None
    return (
        f"poor fit: chi-square is {stated.chi_square:.4g} over {stated.pools} pools of bins; "
        "suspect eta, the calibration, clipping, or corrupt bins (--exclude)"
    )


class _Misfit(NamedTuple):
    """Pearson's statistic, over pools of bins that are full enough for it."""

    chi_square: float
    pools: int

    @property
    def is_fair(self) -> bool:
        """Whether chance explains it.

        No freedom is taken off for the fit, because positivity leaves its amount unknown. That
        errs on the quiet side.
        """
        return (
            self.pools < 2 or z_score(self.chi_square, degrees_of_freedom=self.pools - 1) < _ALARM
        )


def _pearson(cells: list[Cell]) -> _Misfit:
    """The misfit of some cells."""
    pools = [total(shell) for shell in shells(cells, _LEAST_POOL)]
    if len(pools) < 2:
        return _Misfit(0, len(pools))
    chi_square = sum((pool.seen - pool.expected) ** 2 / pool.expected for pool in pools)
    return _Misfit(chi_square, len(pools))


def at_other_scales(result: Result, inflation: float, scale_error: float) -> Iterator[_Misfit]:
    """The misfit with the scale up to three standard errors off, plus the price of that.

    Most states absorb a wrong scale in their rho. One with zeros, such as a pure photon, cannot.
    Each is a new fit, and is made only when it is asked for.
    """
    if not scale_error:
        return
    for errors in (-1, 1, -2, 2, -3, 3):
        data = stretched(result.histogram, Fraction(math.exp(errors * scale_error)))
        with enough_digits(data):
            likelihood = Likelihood(data, result.eta, len(result.rho) - 1, result.model)
            rho = likeliest_rho(likelihood, guess=list(result.rho))
        refitted = replace(result, rho=tuple(rho), histogram=data, matrix=likelihood.matrix)
        chi_square, pools = _pearson(as_cells(refitted, inflation))
        yield _Misfit(chi_square + errors**2, pools)


class _Balance(NamedTuple):
    """How the runs of one shell divide between its right side and its left."""

    excess: float  # of the right side, in standard deviations
    pull: float  # the excess that a unit shift of the data would bring
    lever: float  # what one standard deviation of excess adds to the sum of all x, roughly


def _balance(shell: list[Cell]) -> _Balance | None:
    """A shell's balance, which is binomial given its runs. None if a side is too sparse."""
    left = total([cell for cell in shell if cell.x < 0])
    right = total([cell for cell in shell if cell.x > 0])
    if min(left.expected, right.expected) < _LEAST_SIDE:
        return None
    seen = left.seen + right.seen
    share = right.expected / (left.expected + right.expected)
    deviation = math.sqrt(seen * share * (1 - share))
    if deviation == 0:
        return None
    pull = (right.drift - share * (left.drift + right.drift)) / deviation
    typical_x = abs(shell[len(shell) // 2].x)
    return _Balance(
        excess=(right.seen - share * seen) / deviation,
        pull=max(-1e30, min(pull, 1e30)),  # bins may be so narrow that its square would overflow
        lever=deviation * min(typical_x, 100),  # or absurdly far out
    )


def lopsided(cells: list[Cell], offset_variance: float) -> str | None:
    """Every A_n is even. Compare the two sides shell by shell, and in the direction of a shift.

    An offset taken from a finite vacuum trace shifts the data by chance. So the covariance of the
    excesses is the unit matrix plus offset_variance * pull pull^T, and both tests allow for that.
    """
    least = max(4 * _LEAST_SIDE, total(cells).expected / _MOST_SHELLS)
    balances = [balance for balance in map(_balance, shells(cells, least)) if balance]
    excess = [balance.excess for balance in balances]
    pull = [balance.pull for balance in balances]
    lever = [balance.lever for balance in balances]
    if not any(lever):
        return None

    # Any shape: chi-square, with that covariance inverted by Sherman and Morrison's formula.
    excused = offset_variance * dot(excess, pull) ** 2 / (1 + offset_variance * dot(pull, pull))
    chi_square = max(dot(excess, excess) - excused, 0)
    shape = z_score(chi_square, degrees_of_freedom=len(excess))

    # A shift: the sum of all x, over its standard deviation.
    variance = dot(lever, lever) + offset_variance * dot(lever, pull) ** 2
    shift = abs(dot(excess, lever)) / math.sqrt(variance)

    if shape < _SHAPE_ALARM and shift < _SHIFT_ALARM:
        return None
    return (
        f"the histogram is displaced or lopsided ({max(shape, shift):.3g} standard deviations): "
        "the phase was not averaged uniformly, or the calibration has the wrong offset (--offset)"
    )
