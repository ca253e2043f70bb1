"""Intervals for counting noise alone: eta, the calibration and the cut-off are taken as exact.

The interval of a quantity c . rho is its range over all distributions whose log-likelihood is
within 3.84 / 2 of the maximum. So it respects positivity, and allows for every other rho_n.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mpmath import mp

from hml_reference import Likelihood, Result, Vector, dot
from hml_tools.intervals.region import End, Region

DIGITS = 30  # for the little that is done in mpmath


@dataclass(frozen=True)
class Intervals:
    """95% intervals (low, high) for each entry of `rho`, the `mean` and the `parity`."""

    rho: tuple[tuple[float, float], ...]
    mean: tuple[float, float]
    parity: tuple[float, float]


def unseen(likelihood: Likelihood) -> Vector:
    """1 / s_n in floats, relative to the best seen state."""
    most = max(likelihood.s)
    return [min(float(most / s_n), 1e100) for s_n in likelihood.s]


class Counting:
    """Both ends for every quantity. An upper end is found as the lower end of minus it."""

    def __init__(self, result: Result, progress: Callable[[str], object]) -> None:
        photons, self.result = range(len(result.rho)), result
        with mp.workdps(DIGITS):
            problem = result.histogram, result.eta, photons[-1], result.model
            self.likelihood = Likelihood(*problem, result.matrix)
            rough, runs = self.likelihood.in_floats(), float(self.likelihood.N)
            self.region = Region(rough, runs, unseen(self.likelihood), [1.0] * len(photons))
        self.quantities = [[float(n == m) for n in photons] for m in photons]
        self.quantities += [[float(n) for n in photons], [(-1.0) ** n for n in photons]]
        self.ends: list[tuple[End, End]] = []
        for i, c in enumerate(self.quantities):
            progress(f"interval {i + 1} of {len(self.quantities)}")
            guess = self.ends[-1][1][1:] if 2 < i < len(photons) else ()  # as for rho_(n-1)
            high = self.region.lowest([-c_n for c_n in c], *guess)
            self.ends.append((self.region.lowest(c), high))

    def intervals(self, ends: list[tuple[End, End]]) -> Intervals:
        """These ends in order. A solver that stopped short may have left its estimate outside."""
        found, rho = [], list(map(float, self.result.rho))
        for c, (low, high) in zip(self.quantities, ends):
            least, most = min(low.value, dot(c, rho)), max(0 - high.value, dot(c, rho))
            found.append((max(least, min(c)), min(most, max(c))))
        return Intervals(tuple(found[:-2]), *found[-2:])


def profile_intervals(
    result: Result, *, progress: Callable[[str], object] = lambda text: None
) -> Intervals:
    """The 95% intervals that counting noise leaves around a result."""
    counting = Counting(result, progress)
    return counting.intervals(counting.ends)
