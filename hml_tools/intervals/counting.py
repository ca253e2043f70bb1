"""Intervals for counting noise alone: eta, the calibration and the cut-off are taken as exact.

The interval of a quantity c . rho is its range over all distributions whose log-likelihood is
within 1.92 of the maximum. So it respects positivity, and allows for every other rho_n.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from mpmath import mp

from hml_reference import Likelihood, Result, Vector, dot, require_type
from hml_tools.aliases import Tell, tell_nobody
from hml_tools.intervals.ends import lowest, negated
from hml_tools.intervals.pricing import End
from hml_tools.intervals.region import Region, rho_per_q

DIGITS = 30  # for the matrix, before it is turned into floats


@dataclass(frozen=True)
class Intervals:
    """95% intervals (low, high) for each entry of `rho`, the `mean` and the `parity`."""

    rho: tuple[tuple[float, float], ...]
    mean: tuple[float, float]
    parity: tuple[float, float]


class Ends(NamedTuple):
    """A quantity c . rho, with its least value and that of its negative."""

    c: Vector
    low: End
    negated_high: End

    def interval(self, estimate: Vector) -> tuple[float, float]:
        """(low, high), stretched to hold the estimate of a solver that stopped short."""
        value = dot(self.c, estimate)
        low = min(self.low.value, value)
        high = max(0 - self.negated_high.value, value)  # "0 -" gives 0.0 where "-" gives -0.0
        return max(low, min(self.c)), min(high, max(self.c))


class Counting:
    """The region that counting noise leaves around a result, and the ends found in it.

    `ends` holds those of each rho_n, then of the mean, then of the parity.
    """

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
        entries = [[float(n == m) for n in photons] for m in photons]
        mean = [float(n) for n in photons]
        parity = [(-1.0) ** n for n in photons]
        quantities = [*entries, mean, parity]

        self.ends: list[Ends] = []
        for number, c in enumerate(quantities):
            progress(f"interval {number + 1} of {len(quantities)}")
            if 2 < number < len(entries):  # past the first few, rho_n behaves as rho_(n-1) does
                similar = self.ends[-1].negated_high
                negated_high = lowest(self.region, negated(c), similar.q, similar.price)
            else:
                negated_high = lowest(self.region, negated(c))
            self.ends.append(Ends(c, lowest(self.region, c), negated_high))


def as_intervals(ends: list[Ends], result: Result) -> Intervals:
    """Ends in the order of `Counting.ends`, as the user gets them."""
    estimate = [float(rho_n) for rho_n in result.rho]
    *entries, mean, parity = [each.interval(estimate) for each in ends]
    return Intervals(rho=tuple(entries), mean=mean, parity=parity)


def profile_intervals(result: Result, *, progress: Tell = tell_nobody) -> Intervals:
    """The 95% intervals that counting noise leaves around a result."""
    require_type(result, Result, "the result")
    require_type(progress, Callable, "progress")
    return as_intervals(Counting(result, progress).ends, result)
