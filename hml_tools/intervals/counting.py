"""Profile-likelihood intervals for counting noise alone, with eta and the calibration as exact.

The interval of a quantity is its range over all distributions up to the cut-off whose
log-likelihood is within 1.92 of the maximum. So it respects positivity, and allows for every other
rho_n. We depart from the textbook in one way: an extreme value, such as a parity of 1, may be let
in besides. See boundary_correction.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from hml_reference import Likelihood, Result, Vector, ctx, require_type
from hml_tools._common.aliases import Reporter, report_nothing
from hml_tools.intervals.confidence_region import Region, rho_per_q
from hml_tools.intervals.frank_wolfe import G2, MANDEL_Q
from hml_tools.intervals.lagrange_multiplier import Bound
from hml_tools.intervals.linear_bounds import Linear, Quantity

DIGITS = 30  # for the matrix, before it is turned into floats

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Intervals:
    """95% intervals (low, high) for each entry of `rho`, the `mean`, `parity`, `mandel_q` and `g2`.

    Where there is no upper bound, it is math.inf. `rho` is None if only the derived quantities were
    asked for, and the last two are None in the pickle of an old version.
    """

    rho: tuple[Interval, ...] | None
    mean: Interval
    parity: Interval
    mandel_q: Interval | None = None
    g2: Interval | None = None


class Bounds(NamedTuple):
    """A quantity, with its lower confidence bound and that of its negative."""

    quantity: Quantity
    low: Bound
    negated_high: Bound

    def interval(self, estimate: Vector) -> Interval:
        """(low, high), stretched to hold the estimate of a solver that stopped short."""
        value = self.quantity.at(estimate)
        low = min(self.low.value, value)
        high = max(0 - self.negated_high.value, value)  # "0 -" gives 0.0 where "-" gives -0.0
        return max(low, self.quantity.extreme), min(high, 0 - self.quantity.negated().extreme)


class AllBounds(NamedTuple):
    """The bounds of every quantity."""

    entries: list[Bounds]  # none if only the moments were asked for
    mean: Bounds
    parity: Bounds
    nonlinear: list[Bounds]  # of Q and g2; none if the light may be the vacuum

    def intervals(self, result: Result) -> Intervals:
        """As the user gets them."""
        estimate = [float(rho_n) for rho_n in result.rho]
        mean = self.mean.interval(estimate)
        if self.nonlinear:
            mandel_q, g2 = (bounds.interval(estimate) for bounds in self.nonlinear)
        else:  # beside the vacuum both are 0 / 0, but always Q >= -mean
            _, highest_mean = mean
            mandel_q = (max(0 - highest_mean, MANDEL_Q.least), math.inf)
            g2 = (G2.least, math.inf)
        return Intervals(
            rho=tuple(bounds.interval(estimate) for bounds in self.entries) or None,
            mean=mean,
            parity=self.parity.interval(estimate),
            mandel_q=mandel_q,
            g2=g2,
        )


def may_be_vacuum(mean: Bounds) -> bool:
    """Whether the mean's interval reaches 0, which leaves Q and g2 open."""
    return mean.low.value <= 0


class Counting:
    """The region that counting noise leaves around a result, and the `bounds` found in it."""

    def __init__(self, result: Result, progress: Reporter, *, moments_only: bool = False) -> None:
        self.result = result
        with ctx.workdps(DIGITS):
            self.likelihood = Likelihood.of(result)
            self.region = Region(
                self.likelihood.in_floats(),
                runs=float(self.likelihood.N),
                rho_per_q=rho_per_q(self.likelihood),
                start=[1.0] * len(result.rho),
            )
        photons = range(len(result.rho))
        wanted = [] if moments_only else photons
        entries = [Linear([float(n == m) for n in photons]) for m in wanted]
        mean = Linear([float(n) for n in photons])
        parity = Linear([(-1.0) ** n for n in photons])
        quantities = [*entries, mean, parity]

        found: list[Bounds] = []
        for number, quantity in enumerate(quantities):
            progress(f"interval {number + 1} of {len(quantities)}")
            # Past the first few, rho_n behaves as rho_(n-1) does.
            similar = found[-1].negated_high if 2 < number < len(entries) else None
            found.append(self._bounds(quantity, similar))
        *of_entries, of_mean, of_parity = found
        of_nonlinear = []
        for ratio in () if may_be_vacuum(of_mean) else (MANDEL_Q, G2):
            progress(f"interval of {ratio.name}")
            of_nonlinear.append(self._bounds(ratio))
        self.bounds = AllBounds(of_entries, of_mean, of_parity, of_nonlinear)

    def _bounds(self, quantity: Quantity, similar: Bound | None = None) -> Bounds:
        """Both bounds of a quantity. The search for the upper may start from a similar one."""
        if similar:
            negated_high = quantity.negated().lowest(self.region, similar.q, similar.multiplier)
        else:
            negated_high = quantity.negated().lowest(self.region)
        return Bounds(quantity, quantity.lowest(self.region), negated_high)


def profile_intervals(result: Result, *, progress: Reporter = report_nothing) -> Intervals:
    """The 95% intervals that counting noise leaves around a result."""
    require_type(result, Result, "the result")
    require_type(progress, Callable, "progress")
    return Counting(result, progress).bounds.intervals(result)
