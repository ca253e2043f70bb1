"""The least h . q in the confidence region, for h >= 0, by a search for a Lagrange multiplier.

The code calls the multiplier the price. Maximise L - runs * log(1 + price * h . q) in place of L.
The higher the price, the lower is h . q at that maximum, and the further L has fallen. We seek the
price at which it has fallen by 1.92. The textbook's penalty is linear in h . q. Ours is its
logarithm, because that keeps the problem one that `newton` solves.
"""

import math
from typing import NamedTuple

from hml_reference import Vector, dot
from hml_tools._common.significance import Z95
from hml_tools.intervals.confidence_region import DROP, Region

_MOST_ATTEMPTS = 60  # a few are usual; this is enough for bisection alone
_FIRST_GAP = 0.05  # the first price is only a guess, and deserves no polish
_CLOSE_ENOUGH = 2e-3  # for the square of a miss in sigmas, which is all that the bound loses by it


class End(NamedTuple):
    """A quantity's least value, a q near where it is reached, and the price that leads there."""

    value: float
    q: Vector
    price: float = 0


class _Trial(NamedTuple):
    """A price, and the part of the way to the region's edge that it took us."""

    price: float
    part: float


def least(region: Region, h: Vector, q: Vector, price: float) -> End:
    """The least h . q in the region, from guesses at q and at the price (or 0 for no guess).

    The value is always a lower bound, so a search that ends early only widens an interval. Here and
    in `End`, `price` is the excess over the threshold at which a price begins to act.
    """
    at_top = dot(h, region.top)
    if at_top == 0:
        return End(0, region.top)
    threshold = _threshold_price(region, h)
    bound = max(_lower_bound(region, threshold, at_top, drop=0), 0) if threshold else 0
    price = price or _typical_price(region, h)
    too_low = _Trial(price=0.0, part=0.0)
    too_high = None

    for attempt in range(_MOST_ATTEMPTS):
        wanted_gap = region.slack if attempt else _FIRST_GAP
        q, gap = _best_at_price(region, h, threshold + price, q, wanted_gap)
        drop = region.drop(q)
        bound = max(bound, _lower_bound(region, threshold + price, dot(h, q), drop - gap))

        distance = math.sqrt(2 * drop)  # from the top, in standard deviations
        if distance < Z95:
            region.points_inside.append(q)
            if dot(region.photon_part(h), region.photon_part(q)) == 0:  # nothing lies lower
                break
        if (distance - Z95) ** 2 < max(region.slack, _CLOSE_ENOUGH):
            if attempt == 0 and gap >= region.slack:
                continue  # a lucky guess: keep the price, and polish
            break

        # Measure the way gone by what grows in step with the price: the drop past a threshold, and
        # the distance where there is none.
        part = (distance / Z95) ** 2 if threshold else distance / Z95
        if part < 1:
            too_low = _Trial(price, part)
        else:
            too_high = _Trial(price, part)
        if too_high is None:
            price /= max(part, 0.1)  # extrapolate, but at most tenfold
        elif too_high.price - too_low.price < 1e-4 * (threshold + price):
            break  # the distance jumps across the edge here, and no price lands on it
        else:
            price = _price_between(too_low, too_high, attempt)
    return End(bound, q, price)


def _best_at_price(
    region: Region, h: Vector, price: float, guess: Vector, gap: float
) -> tuple[Vector, float]:
    """The q that maximises L - runs * log(1 + price * h . q), and its gap."""
    cost = [1 + min(price * h_n, 1e50) for h_n in h]  # 1e50 is as good as infinite, and safe
    shares = [q_n * cost_n for q_n, cost_n in zip(guess, cost)]
    return region.best(cost, shares, gap)


def _lower_bound(region: Region, price: float, value: float, drop: float) -> float:
    """No h . q in the region is lower, if the best q at this price has this value and drop.

    For no q' does better at this price, and one in the region has dropped by at most 1.92. So
        1 + price * h . q' >= (1 + price * value) * exp((drop - 1.92) / runs)
    """
    exponent = min((drop - DROP) / region.runs, 100)  # less only weakens it, and cannot overflow
    return value + (value + 1 / price) * math.expm1(exponent)


def _typical_price(region: Region, h: Vector) -> float:
    """A first guess: the price that would move an average of h over the runs by about its noise."""
    mean_square = dot([h_n * h_n for h_n in h], region.top)
    return 1 / math.sqrt(region.runs * mean_square + 1e-300)  # even if the squares underflow


def _threshold_price(region: Region, h: Vector) -> float:
    """The price below which the top stays put, or 0 if any price moves it.

    If h has one level on all the states present, h . q can fall only by bringing in an absent one.
    That pays once its slope beats its cost: r_n (1 + price * level) > 1 + price * h_n.
    """
    levels = {h_n for h_n, q_n in zip(h, region.top) if q_n}
    if len(levels) > 1:
        return 0
    level = dot(h, region.top)
    prices = [
        (1 - r_n) / (r_n * level - h_n)
        for h_n, r_n in zip(h, region.mixture.slopes(region.top))
        if h_n < level and h_n < r_n * level
    ]
    return float(max(min(prices, default=0), 0))


def _price_between(too_low: _Trial, too_high: _Trial, attempt: int) -> float:
    """The next price to try, once the right one is bracketed."""
    share = (1 - too_low.part) / (too_high.part - too_low.part)  # linear interpolation
    share = min(max(share, 0.03), 0.97)  # so that the bracket always shrinks
    if attempt > 2 and attempt % 3:  # the distance has jumped or levelled off: mostly bisect
        share = 0.5
    return too_low.price + share * (too_high.price - too_low.price)
