"""The three kinds of problem (bins, samples, or a ready-made matrix), and how to make one."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from hml_reference import (
    Edge,
    Histogram,
    Likelihood,
    Matrix,
    Number,
    bin_matrix,
    ctx,
    dot,
    exact,
    normalised,
    simulate,
    to_mpf,
)
from hml_tools._common.histograms import FloatBin, Stretch, finite_bins, in_floats
from hml_tools._common.printing import short, significant
from hml_tools.binning.unbinned import Points

_FIGURES = 17  # significant ones, of each entry of a matrix: all that a double can take in


class Problem(NamedTuple):
    """Every number is a decimal of at most ten digits, so that `text` states it exactly."""

    histogram: Histogram
    eta: str
    cutoff: int

    def text(self) -> str:
        """What a program is sent."""
        rows = [" ".join(map(short, row)) for row in self.histogram.bins]
        return "\n".join([f"{self.eta} {self.cutoff} {len(rows)}", *rows, ""])

    def arguments(self) -> tuple[list[FloatBin], float, int]:
        """What a function is called with."""
        return in_floats(self.histogram), float(self.eta), self.cutoff

    def rows(self) -> list[tuple[float, float]]:
        """The stretch of x that each row of the matrix belongs to."""
        return [(left, right) for left, right, _ in in_floats(self.histogram)]

    def matrix(self, model: str, digits: int) -> Matrix:
        """The true A_{nu n}."""
        return bin_matrix(self.histogram, self.eta, cutoff=self.cutoff, model=model, digits=digits)


class SampleProblem(NamedTuple):
    """The samples are short decimals, in the order of the runs."""

    samples: tuple[str, ...]
    eta: str
    cutoff: int

    @property
    def histogram(self) -> Points:
        """The samples, as the likelihood takes them."""
        return Points.of(Counter(exact(x) for x in self.samples))

    def text(self) -> str:
        """What a program is sent."""
        return "\n".join([f"{self.eta} {self.cutoff} {len(self.samples)}", *self.samples, ""])

    def arguments(self) -> tuple[list[float], float, int]:
        """What a function is called with."""
        return [float(x) for x in self.samples], float(self.eta), self.cutoff

    def rows(self) -> list[tuple[float, float]]:
        """The stretch of x that each row of the matrix belongs to, which is a single point."""
        return [(float(x), float(x)) for x in self.samples]

    def matrix(self, model: str, digits: int) -> Matrix:
        """The true A_n(x_i), with a row for each sample. Without bins there is only one model."""
        points = self.histogram
        rows = bin_matrix(points, self.eta, cutoff=self.cutoff, model="paper", digits=digits)
        row_at = dict(zip(points.centres(), rows))
        return [row_at[exact(x)] for x in self.samples]


class MixtureProblem(NamedTuple):
    """Maximise sum count log(B . q). The decimals as printed are the problem, exactly."""

    rows: tuple[tuple[str, ...], ...]
    counts: tuple[int, ...]

    @property
    def cutoff(self) -> int:
        """The number of the last column."""
        return len(self.rows[0]) - 1

    def numbered_counts(self) -> Histogram:
        """The counts, as the likelihood takes them. A row's number stands in for its place."""
        return Points.of({Fraction(nu): count for nu, count in enumerate(self.counts)})

    def likelihood(self) -> Likelihood:
        """Eq. (5) with the problem's own matrix. Then model "paper" only says that q is rho."""
        matrix = [[to_mpf(exact(entry)) for entry in row] for row in self.rows]
        counts = self.numbered_counts()
        return Likelihood(counts, eta=1, cutoff=self.cutoff, model="paper", matrix=matrix)

    def text(self) -> str:
        """What a program is sent."""
        lines = [" ".join([str(count), *row]) for count, row in zip(self.counts, self.rows)]
        return "\n".join([f"{len(self.rows)} {len(self.rows[0])}", *lines, ""])

    def arguments(self) -> tuple[list[list[float]], list[float]]:
        """What a function is called with."""
        B = [[float(entry) for entry in row] for row in self.rows]
        return B, [float(count) for count in self.counts]


AnyProblem: TypeAlias = Problem | SampleProblem | MixtureProblem


def grid(low: int, high: int, bins: int) -> list[Edge]:
    """The edges of equal bins, with an open-ended one on each side."""
    inner = [low + Fraction((high - low) * i, bins) for i in range(bins + 1)]
    return [-math.inf, *inner, math.inf]


class Experiment(NamedTuple):
    """A simulated experiment, from which a problem can be made with bins or without."""

    state: str | Sequence[Number]
    eta: str
    cutoff: int
    runs: int = 20_000
    mean: int = 1
    seed: int = 0

    def outcomes(self) -> Iterator[float]:
        """The x of each run."""
        return simulate(self.state, mean=self.mean, eta=self.eta, runs=self.runs, seed=self.seed)

    def binned(self, edges: Sequence[Edge], times: int = 1) -> Problem:
        """Each run counts so many `times`. One that falls outside the edges is lost."""
        cuts = [float(edge) for edge in edges]
        counts = [0] * (len(edges) + 1)
        for x in self.outcomes():
            counts[bisect_right(cuts, x)] += times
        bins = [(left, right, k) for (left, right), k in zip(pairwise(edges), counts[1:])]
        return Problem(Histogram(bins), self.eta, self.cutoff)

    def unbinned(self, decimals: int = 6, more: Sequence[str] = ()) -> SampleProblem:
        """The samples are rounded to so many decimals, and any `more` come after them."""
        samples = [f"{x:.{decimals}f}" for x in self.outcomes()]
        return SampleProblem((*samples, *more), self.eta, self.cutoff)


def noise_free(rho: Sequence[float], *, eta: str, bins: Sequence[Stretch], runs: int) -> Problem:
    """The counts that so many runs in these bins are expected to give, rounded."""
    empty = Problem(Histogram((*ends, 1) for ends in bins), eta, cutoff=len(rho) - 1)
    A = [[float(entry) for entry in row] for row in empty.matrix("exact", digits=17)]
    p = normalised([dot(row, rho) for row in A])
    counts = [round(runs * p_nu) for p_nu in p]
    return empty._replace(histogram=Histogram((*ends, k) for ends, k in zip(bins, counts)))


def for_model(problem: Problem, model: str) -> Problem:
    """Model "paper" is given no open-ended bins."""
    if model == "exact":
        return problem
    return problem._replace(histogram=Histogram(finite_bins(problem.histogram.bins)))


def as_mixture(data: Histogram, eta: str, cutoff: int, model: str) -> MixtureProblem:
    """The rows B of a problem's bins, but for the empty ones, which add nothing."""
    with ctx.workdps(2 * _FIGURES):
        likelihood = Likelihood(data, eta, cutoff, model)
        filled = [(row, k) for row, (_, _, k) in zip(likelihood.matrix, data.bins) if k]
        B = [[A / s_n for A, s_n in zip(row, likelihood.s)] for row, _ in filled]
    rows = tuple(tuple(significant(entry, _FIGURES) for entry in row) for row in B)
    return MixtureProblem(rows, counts=tuple(int(k) for _, k in filled))
