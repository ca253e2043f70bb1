"""The 95% likelihood-ratio confidence region, by Wilks' theorem.

That theorem says that twice the fall of the log-likelihood, from its maximum to the true value of
one quantity, follows chi-square with one degree of freedom. Its 95% point is 3.84. So the region
holds the distributions whose log-likelihood is within 1.92 of the maximum.

All is in floats, and in the variables of hml_reference, Part II: s_n is the chance that |n> lands
in a bin, q is rho weighted by s, p_nu and f_nu are a bin's probability and frequency, and r_n is
the slope of L / runs along q_n. The top is the q at which L is highest.
"""

import copy
import math
from collections import deque
from typing import Self

from hml_reference import Likelihood, Mixture, Vector, dot, newton, normalised
from hml_tools._common.significance import Z95

DROP = Z95**2 / 2  # 1.92: how far a Gaussian's logarithm has fallen at the ends of its central 95%
_REMEMBERED = 12  # points inside the region; they save searches, and old ones seldom help


def rho_per_q(likelihood: Likelihood) -> Vector:
    """Factors that turn q into rho, but for its sum: 1 / s_n, relative to the best seen state."""
    best_seen = max(likelihood.s)
    return [min(float(best_seen / s_n), 1e100) for s_n in likelihood.s]  # 1e100 leaves floats room


class Region:
    """A likelihood L = runs * sum f_nu log p_nu, and its top.

    The first columns of the mixture are the photon numbers, one for each entry of `rho_per_q`. Any
    further ones stand for uncertain settings: see nuisance_parameters.py.

    `slack` is the gap allowed in each fit. It widens an interval by about the fraction slack / 4.
    """

    def __init__(
        self, mixture: Mixture, runs: float, rho_per_q: Vector, start: Vector, slack: float = 5e-4
    ) -> None:
        self.mixture = mixture
        self.runs = runs
        self.rho_per_q = rho_per_q
        self.slack = slack
        self.q_is_rho = max(rho_per_q) < 1 + 1e-9  # as it is when the bins cover the line
        self.top, _ = self.best(cost=[1.0] * len(start), start=start, gap=1e-6)
        self.p_at_top = mixture.p(self.top)
        self.points_inside = deque[Vector](maxlen=_REMEMBERED)  # the last that searches have met

    def measured_from(self, other: "Region") -> Self:
        """This region, with drops measured from the top of another model of the same bins."""
        twin = copy.copy(self)
        twin.p_at_top = other.p_at_top
        twin.points_inside = deque(maxlen=_REMEMBERED)
        return twin

    def photon_part(self, vector: Vector) -> Vector:
        """The entries that belong to photon numbers."""
        return vector[: len(self.rho_per_q)]

    def rho(self, q: Vector) -> Vector:
        """The photon number distribution at q."""
        return normalised([q_n * factor for q_n, factor in zip(q, self.rho_per_q)])

    def total(self, q: Vector) -> float:
        """The sum by which `rho` divides."""
        return float(dot(self.rho_per_q, self.photon_part(q)))

    def drop(self, q: Vector) -> float:
        """How far L(q) is below the top."""
        bins = zip(self.mixture.f, self.p_at_top, self.mixture.p(q))
        per_run = math.fsum(f_nu * math.log(top / p_nu) for f_nu, top, p_nu in bins)
        return max(self.runs * per_run, 0)

    def best(self, cost: Vector, start: Vector, gap: float) -> tuple[Vector, float]:
        """The q that maximises L - runs * log(cost . q) to within `gap`, and the gap reached.

        In the shares of the cost, cost_n q_n / (cost . q), that is Eq. (5) again, with each column
        divided by its cost. `start` is a guess at those shares.
        """
        rows = [[B / cost_n for B, cost_n in zip(row, cost)] for row in self.mixture.rows]
        tolerance = max(gap / self.runs, 1e-13)  # floats go no further
        tolerance = min(tolerance, gap / 100)  # and a few runs should still be fitted closely
        shares, _ = newton(rows, self.mixture.f, start, tolerance, max_steps=200)
        q = [share / cost_n for share, cost_n in zip(shares, cost)]
        # Here cost . q is 1, which makes r_n / cost_n the slope in the shares.
        steepest = max(r_n / cost_n for r_n, cost_n in zip(self.mixture.slopes(q), cost))
        return normalised(q), self.runs * math.log(max(steepest, 1))

    def best_among(self, allowed: list[bool]) -> Vector | None:
        """The likeliest q that holds only the allowed Fock states. None if they are hopeless."""
        setting_shares = self.top[len(allowed) :]
        evenly = normalised([float(is_allowed) for is_allowed in allowed])
        start = [q_n * (1 - sum(setting_shares)) for q_n in evenly] + setting_shares
        if min(self.mixture.p(start)) < 1e-50:  # they all but rule out some run
            return None
        cost = [1 if is_allowed else math.inf for is_allowed in allowed]
        q, _ = self.best(cost + [1.0] * len(setting_shares), start, gap=1e-4)
        return q
