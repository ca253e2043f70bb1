"""Two tests of the fit: one on |x|, and one on the difference between x and -x."""

import math
from typing import NamedTuple

from hml_reference import dot
from hml_tools.chance import sigmas
from hml_tools.diagnostics.cells import Cell, shells, total

# In standard deviations:
_ALARM = 3.1  # a one-sided chance of 1e-3
_SHAPE_ALARM = 3.3  # half of that chance goes to each of the two tests of symmetry,
_SHIFT_ALARM = 3.5  # and a shift may be to either side

_LEAST_POOL = 10  # expected counts, for Pearson's statistic to follow chi-square
_LEAST_SIDE = 5  # expected counts on either side of a shell, for their difference to be normal
_MOST_SHELLS = 12  # in the tests of symmetry, since an uneven phase acts on broad stretches of x


def poor_fit(cells: list[Cell]) -> str | None:
    """Pearson's test on |x|, pooled so that sparse bins cannot spoil it.

    No freedom is taken off for the fit, because positivity leaves its amount unknown. That errs
    on the quiet side.
    """
    pools = [total(shell) for shell in shells(cells, _LEAST_POOL)]
    if len(pools) < 2:
        return None
    chi_square = sum((pool.seen - pool.expected) ** 2 / pool.expected for pool in pools)
    if sigmas(chi_square, freedom=len(pools) - 1) < _ALARM:
        return None
    return (
        f"poor fit: chi-square is {chi_square:.4g} over {len(pools)} pools of bins; suspect eta, "
        "the calibration, clipping, or corrupt bins (--exclude)"
    )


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
    shape = sigmas(chi_square, freedom=len(excess))

    # A shift: the sum of all x, over its standard deviation.
    variance = dot(lever, lever) + offset_variance * dot(lever, pull) ** 2
    shift = abs(dot(excess, lever)) / math.sqrt(variance)

    if shape < _SHAPE_ALARM and shift < _SHIFT_ALARM:
        return None
    return (
        f"the histogram is displaced or lopsided ({max(shape, shift):.3g} standard deviations): "
        "the phase was not averaged uniformly, or the calibration has the wrong offset (--offset)"
    )
