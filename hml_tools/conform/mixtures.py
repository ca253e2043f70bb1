"""The problems of --stage solver: a matrix and counts, with the physics already done."""

from fractions import Fraction
from typing import Any, NamedTuple

from hml_reference import Histogram, Likelihood, ctx, exact, maximise, to_mpf
from hml_tools._common.printing import significant
from hml_tools.binning.unbinned import Points
from hml_tools.check.rule import Rule
from hml_tools.check.verdict import Judged, judge

_FIGURES = 17  # of each entry: all that a double can take in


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


def as_mixture(data: Histogram, eta: str, cutoff: int, model: str) -> MixtureProblem:
    """The rows B of a problem's bins, but for the empty ones, which add nothing."""
    with ctx.workdps(2 * _FIGURES):
        likelihood = Likelihood(data, eta, cutoff, model)
        filled = [(row, k) for row, (_, _, k) in zip(likelihood.matrix, data.bins) if k]
        B = [[A / s_n for A, s_n in zip(row, likelihood.s)] for row, _ in filled]
    rows = tuple(tuple(significant(entry, _FIGURES) for entry in row) for row in B)
    return MixtureProblem(rows, counts=tuple(int(k) for _, k in filled))


def judge_mixture(problem: MixtureProblem, q: list[Any], rule: Rule, digits: int) -> Judged:
    """Hold an answer against the proved maximum of the mixture."""
    best = maximise(
        problem.numbered_counts(),
        problem.likelihood,
        method="newton",
        digits=digits,
        max_steps=1000,
        progress=lambda: None,
    )
    return judge(q, best, problem.likelihood, rule, digits)
