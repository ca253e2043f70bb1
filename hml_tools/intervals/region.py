"""The range of c . rho over the distributions whose log-likelihood is within 1.92 of the top."""

import math
from collections import deque
from itertools import compress
from operator import mul, truediv
from typing import NamedTuple

from hml_reference import Mixture, Vector, dot, newton, normalised
from hml_tools.chance import Z95, sigmas


class End(NamedTuple):
    """One end of an interval, a q near where it is reached, and the price that leads there."""

    value: float
    q: Vector
    price: float = 0


class Region:
    """The distributions near the top of a likelihood, in the q of hml_reference, Part II.

    `unseen` holds 1 / s_n for each photon number. Any further columns are not photon numbers.
    `slack` is the error allowed in L. It widens an interval by about a quarter of that fraction.
    """

    def __init__(
        self, mixture: Mixture, runs: float, unseen: Vector, start: Vector, slack: float = 5e-4
    ) -> None:
        self.mixture, self.runs, self.unseen, self.slack = mixture, runs, unseen, slack
        self.whole = max(unseen) < 1 + 1e-9  # whether q is rho
        self.top, _ = self._best([1.0] * len(start), start, 1e-6)
        self.fitted = mixture.p(self.top)  # the p_nu from which drops are measured
        self.inside = deque[Vector](maxlen=12)  # the last points that were met in the region

    def _best(self, cost: Vector, start: Vector, gap: float) -> tuple[Vector, float]:
        """The q that maximises L - N log(cost . q), and its gap: Eq. (5) with rescaled columns."""
        rows = [list(map(truediv, row, cost)) for row in self.mixture.rows]
        tolerance = min(max(gap / self.runs, 1e-13), gap / 100)
        found, _ = newton(rows, self.mixture.f, start, tolerance, max_steps=200)
        q = list(map(truediv, found, cost))
        slope = max(map(truediv, self.mixture.slopes(q), cost))
        return normalised(q), self.runs * math.log(max(slope, 1))

    def _drop(self, q: Vector) -> float:
        """How far L(q) is below the top."""
        logs = list(map(math.log, map(truediv, self.fitted, self.mixture.p(q))))
        return max(self.runs * math.fsum(map(mul, self.mixture.f, logs)), 0)

    def _value(self, c: Vector, q: Vector) -> float:
        return float(dot(c, normalised(list(map(mul, q, self.unseen)))))

    def _met(self, c: Vector) -> bool:
        """Whether a point already met gives c . rho its least conceivable value."""
        least = min(c)
        above = [c_n > least for c_n in c]
        return any(not any(compress(q, above)) for q in self.inside)

    def _allows_extreme(self, c: Vector, widths: float) -> bool:
        """Whether the data allow c . rho its least conceivable value, as a parity of 1 would be.

        That sets several rho_n to zero at once, and each that noise has made positive adds a degree
        of freedom to the likelihood ratio. Judged by one alone, such a truth is often missed.
        The value lies so many `widths` of the interval away, and L falls at least in proportion.
        """
        kept, others = [float(c_n == min(c)) for c_n in c], self.top[len(c) :]
        freedom = sum(q_n > 0 and not keep for q_n, keep in zip(self.top, kept))
        start = [*(x * (1 - sum(others)) for x in normalised(kept)), *others]
        if freedom < 2 or sigmas(widths * Z95**2, freedom) > 1.645:
            return False
        if min(self.mixture.p(start)) < 1e-50:
            return False
        cost = [1 if keep else math.inf for keep in kept] + [1.0] * len(others)
        q, _ = self._best(cost, start, 1e-4)
        return sigmas(2 * self._drop(q), freedom) < 1.645

    def _bound(self, value: float, price: float, drop: float) -> float:
        """No h . q in the region is lower, if the best q at this price has this value and drop."""
        return value + (value + 1 / price) * math.expm1(min((drop - Z95**2 / 2) / self.runs, 100))

    def _threshold(self, h: Vector) -> float:
        """The price below which the top stays put, as when h favours one of its zeros."""
        if len(set(compress(h, self.top))) > 1:
            return 0
        level, slopes = dot(h, self.top), self.mixture.slopes(self.top)
        prices = [
            (1 - r) / (r * level - x) for x, r in zip(h, slopes) if x < level and r * level > x
        ]
        return float(max(min(prices, default=0), 0))

    def _least(self, h: Vector, q: Vector, price: float) -> End:
        """The least h . q in the region, for h >= 0, from a guess at q and at the price.

        A price on h . q pushes the best q down the likelihood, and we seek the price that takes it
        to the region's edge. Any price yields a lower bound, which is exact at the right one.
        Prices are counted from the threshold.
        """
        if not dot(h, self.top):
            return End(0, self.top)
        price = price or 1 / math.sqrt(self.runs * dot([x * x for x in h], self.top) + 1e-300)
        threshold = self._threshold(h)
        bound = max(self._bound(dot(h, self.top), threshold, 0), 0) if threshold else 0
        below, above = (0.0, 0.0), None  # each a price, and the part of the way that it goes
        for attempt in range(60):
            cost = [1 + min((threshold + price) * x, 1e50) for x in h]
            # The first price is only a guess, and deserves no polish.
            q, gap = self._best(cost, list(map(mul, q, cost)), self.slack if attempt else 0.05)
            drop = self._drop(q)
            bound = max(bound, self._bound(dot(h, q), threshold + price, drop - gap))
            if (distance := math.sqrt(2 * drop)) < Z95:
                self.inside.append(q)
                if not dot(h[: len(self.unseen)], q[: len(self.unseen)]):  # nothing lies lower
                    break
            if (distance - Z95) ** 2 < max(self.slack, 2e-3):
                if attempt or gap < self.slack:
                    break
                continue
            # Past a threshold it is the drop that grows with the price, and otherwise its root.
            if (part := (distance / Z95) ** (2 if threshold else 1)) < 1:
                below = price, part
            else:
                above = price, part
            if above is None:
                price /= max(part, 0.1)
            elif above[0] - below[0] < 1e-4 * (threshold + price):
                break
            else:  # interpolate; but the distance can jump or level off, so bisect now and then
                share = min(max((1 - below[1]) / (above[1] - below[1]), 0.03), 0.97)
                share = 0.5 if attempt > 2 and attempt % 3 else share
                price = below[0] + share * (above[0] - below[0])
        return End(bound, q, price)

    def lowest(self, c: Vector, start: Vector | None = None, price: float = 0) -> End:
        """The least c . rho in the region.

        With selected bins that is a ratio of two sums over q. It is least at the t for which the
        least (c - t) . q / s is zero, and Dinkelbach's iteration finds that t.
        """
        if self._met(c):
            return End(min(c), self.top)
        t = estimate = self._value(c, self.top)
        q, others = start or self.top, [0.0] * (len(self.top) - len(c))
        for _ in range(30):
            floor = min(g := [(c_n - t) * u for c_n, u in zip(c, self.unseen)] + others)
            least, q, price = self._least([g_n - floor for g_n in g], q, price)
            change = (least + floor) / dot(self.unseen, q[: len(self.unseen)])
            t = min(max(t + change, min(c)), estimate)
            if self.whole or abs(change) <= 1e-3 * (estimate - t):
                break
        widths = (estimate - min(c)) / max(estimate - t, 1e-300) if self.whole else 1
        if t - min(c) < 1e-14 or self._met(c) or self._allows_extreme(c, widths):
            t = min(c)
        return End(t, q, price)
