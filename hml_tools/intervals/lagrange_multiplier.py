"""Constrained minimisation by a Lagrange multiplier: the least h . q in the confidence region.

Here h is any vector of weights h_n >= 0. The constraint is that the deficit of L is at most 1.92.
In its place we maximise the penalised likelihood

    L - runs * log(1 + multiplier * h . q)

The larger the multiplier, the lower is h . q at that maximum, and the larger is the deficit. So we
bracket the multiplier at which the deficit is 1.92, and close in on it by regula falsi (linear
interpolation) and bisection. Every trial also gives a lower bound on the answer, by weak duality.

The textbook's penalty is linear in h . q. Ours is a logarithm, because that keeps the problem one
that `newton` solves.
"""

import math
from typing import NamedTuple

from hml_reference import Vector, dot
from hml_tools._common.significance import Z95
from hml_tools.intervals.confidence_region import CRITICAL_DEFICIT, Region

_MOST_ATTEMPTS = 60  # a few are usual; this is enough for bisection alone
_FIRST_GAP = 0.05  # the first multiplier is only a guess, and deserves no precise fit
_CLOSE_ENOUGH = 2e-3  # for (z - Z95)^2, since the bound feels a miss in z only in second order


class Bound(NamedTuple):
    """A lower confidence bound, a q near where it is reached, and the multiplier that gave it."""

    value: float
    q: Vector
    multiplier: float = 0


class _Trial(NamedTuple):
    """A multiplier, and the fraction of the way to the region's edge that it took us."""

    multiplier: float
    fraction: float


def least(region: Region, h: Vector, q: Vector, multiplier: float) -> Bound:
    """The least h . q in the region, from guesses at q and at the multiplier (0 for no guess).

    The value is always a lower bound, so a search that stops early only widens an interval. Here
    and in `Bound`, the multiplier is counted from the threshold at which it begins to act. The
    helpers below take the whole of it, threshold included.
    """
    at_maximum = dot(h, region.q_hat)
    if at_maximum == 0:
        return Bound(0, region.q_hat)
    threshold = _threshold(region, h)
    value = max(_dual_bound(region, threshold, at_maximum, deficit=0), 0) if threshold else 0
    multiplier = multiplier or _first_guess(region, h)
    too_low = _Trial(multiplier=0.0, fraction=0.0)
    too_high = None

    for attempt in range(_MOST_ATTEMPTS):
        wanted_gap = region.allowed_gap if attempt else _FIRST_GAP
        q, gap = _penalised_maximum(region, h, threshold + multiplier, q, wanted_gap)
        deficit = region.deficit(q)
        value = max(value, _dual_bound(region, threshold + multiplier, dot(h, q), deficit - gap))

        z = math.sqrt(2 * deficit)  # the distance from the maximum, in standard deviations
        if z < Z95:
            region.points_inside.append(q)
            if dot(region.photon_part(h), region.photon_part(q)) == 0:  # nothing lies lower
                break
        if (z - Z95) ** 2 < max(region.allowed_gap, _CLOSE_ENOUGH):
            if attempt == 0 and gap >= region.allowed_gap:
                continue  # a lucky guess: keep the multiplier, and fit more closely
            break

        # Measure the way gone by what grows in proportion to the multiplier: the deficit past a
        # threshold, and z where there is none.
        fraction = (z / Z95) ** 2 if threshold else z / Z95
        if fraction < 1:
            too_low = _Trial(multiplier, fraction)
        else:
            too_high = _Trial(multiplier, fraction)
        if too_high is None:
            multiplier /= max(fraction, 0.1)  # extrapolate, but at most tenfold
        elif too_high.multiplier - too_low.multiplier < 1e-4 * (threshold + multiplier):
            break  # z jumps across the edge here, and no multiplier lands on it
        else:
            multiplier = _between(too_low, too_high, attempt)
    return Bound(value, q, multiplier)


def _penalised_maximum(
    region: Region, h: Vector, multiplier: float, guess: Vector, gap: float
) -> tuple[Vector, float]:
    """The q that maximises L - runs * log(1 + multiplier * h . q), and its gap."""
    penalty = [1 + min(multiplier * h_n, 1e50) for h_n in h]  # 1e50 is as good as infinite
    shares = [q_n * penalty_n for q_n, penalty_n in zip(guess, penalty)]
    return region.penalised_maximum(penalty, shares, gap)


def _dual_bound(region: Region, multiplier: float, value: float, deficit: float) -> float:
    """A lower bound on h . q in the region, from the value and deficit of a penalised maximum.

    No other q' has a higher penalised likelihood, and if q' lies in the region, then its deficit
    is at most 1.92. Together these give

        1 + multiplier * h . q' >= (1 + multiplier * value) * exp((deficit - 1.92) / runs)
    """
    exponent = (deficit - CRITICAL_DEFICIT) / region.runs
    exponent = min(exponent, 100)  # less only weakens the bound, and cannot overflow
    return value + (value + 1 / multiplier) * math.expm1(exponent)


def _first_guess(region: Region, h: Vector) -> float:
    """The multiplier that would move an average of h over the runs by about its standard error."""
    mean_square = dot([h_n * h_n for h_n in h], region.q_hat)
    return 1 / math.sqrt(region.runs * mean_square + 1e-300)  # even if the squares underflow


def _threshold(region: Region, h: Vector) -> float:
    """The multiplier below which the maximum does not move, or 0 if any multiplier moves it.

    If h has one level on all the states present, h . q can fall only by bringing in an absent one.
    By the Karush-Kuhn-Tucker conditions, that happens once its slope exceeds its penalty:

        r_n (1 + multiplier * level) > 1 + multiplier * h_n
    """
    levels = {h_n for h_n, q_n in zip(h, region.q_hat) if q_n}
    if len(levels) > 1:
        return 0
    level = dot(h, region.q_hat)
    multipliers = [
        (1 - r_n) / (r_n * level - h_n)
        for h_n, r_n in zip(h, region.mixture.slopes(region.q_hat))
        if h_n < level and h_n < r_n * level
    ]
    return float(max(min(multipliers, default=0), 0))


def _between(too_low: _Trial, too_high: _Trial, attempt: int) -> float:
    """The next multiplier to try, once the right one is bracketed."""
    share = (1 - too_low.fraction) / (too_high.fraction - too_low.fraction)  # linear interpolation
    share = min(max(share, 0.03), 0.97)  # so that the bracket always shrinks
    if attempt > 2 and attempt % 3:  # z has jumped or levelled off: mostly bisect
        share = 0.5
    return too_low.multiplier + share * (too_high.multiplier - too_low.multiplier)
