"""Intervals for counting noise alone: eta, the calibration and the cut-off are taken as exact.

The interval of a quantity c . rho is its range over all distributions whose log-likelihood is
within 1.92 of the maximum. So it respects positivity, and allows for every other rho_n.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from mpmath import mp

from hml_reference import Likelihood, Result, Vector, require_type
from hml_tools.aliases import Tell, tell_nobody
from hml_tools.intervals.ends import Linear, Quantity
from hml_tools.intervals.pricing import End
from hml_tools.intervals.region import Region, rho_per_q

DIGITS = 30  # for the matrix, before it is turned into floats

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Intervals:
    """95% intervals (low, high) for each entry of `rho`, the `mean` and the `parity`."""

    rho: tuple[Interval, ...]
    mean: Interval
    parity: Interval


class Ends(NamedTuple):
    """A quantity, with its least value and that of its negative."""

    quantity: Quantity
    low: End
    negated_high: End

    def interval(self, estimate: Vector) -> Interval:
        """(low, high), stretched to hold the estimate of a solver that stopped short."""
        value = self.quantity.at(estimate)
        low = min(self.low.value, value)
        high = max(0 - self.negated_high.value, value)  # "0 -" gives 0.0 where "-" gives -0.0
        return max(low, self.quantity.extreme), min(high, 0 - self.quantity.negated().extreme)


class AllEnds(NamedTuple):
    """The ends of every quantity."""

    entries: list[Ends]
    mean: Ends
    parity: Ends

    def intervals(self, result: Result) -> Intervals:
        """As the user gets them."""
        estimate = [float(rho_n) for rho_n in result.rho]
        return Intervals(
            rho=tuple(ends.interval(estimate) for ends in self.entries),
            mean=self.mean.interval(estimate),
            parity=self.parity.interval(estimate),
        )


class Counting:
    """The region that counting noise leaves around a result, and the `ends` found in it."""

    def __init__(self, result: Result, progress: Tell) -> None:
        self.result = result
        with mp.workdps(DIGITS):
            self.likelihood = Likelihood.of(result)
            self.region = Region(
                self.likelihood.in_floats(),
                runs=float(self.likelihood.N),
                rho_per_q=rho_per_q(self.likelihood),
                start=[1.0] * len(result.rho),
            )
        photons = range(len(result.rho))
        entries = [Linear([float(n == m) for n in photons]) for m in photons]
        mean = Linear([float(n) for n in photons])
        parity = Linear([(-1.0) ** n for n in photons])
        quantities = [*entries, mean, parity]

        found: list[Ends] = []
        for number, quantity in enumerate(quantities):
            progress(f"interval {number + 1} of {len(quantities)}")
            # Past the first few, rho_n behaves as rho_(n-1) does.
            similar = found[-1].negated_high if 2 < number < len(entries) else None
            found.append(self._ends(quantity, similar))
        *of_entries, of_mean, of_parity = found
        self.ends = AllEnds(of_entries, of_mean, of_parity)

    def _ends(self, quantity: Quantity, similar: End | None = None) -> Ends:
        """Both ends of a quantity. The search for the upper may start from a similar one."""
        if similar:
            negated_high = quantity.negated().lowest(self.region, similar.q, similar.price)
        else:
            negated_high = quantity.negated().lowest(self.region)
        return Ends(quantity, quantity.lowest(self.region), negated_high)


def profile_intervals(result: Result, *, progress: Tell = tell_nobody) -> Intervals:
    """The 95% intervals that counting noise leaves around a result."""
    require_type(result, Result, "the result")
    require_type(progress, Callable, "progress")
    return Counting(result, progress).ends.intervals(result)
