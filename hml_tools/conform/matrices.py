"""The problems of --stage matrix, and the verdict on someone's A_{nu n}, entry by entry."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath import mpf

from hml_reference import (
    Histogram,
    at_most,
    bin_matrix,
    ctx,
    exact,
    for_caller,
    is_finite_bin,
    keeps_digits,
    to_mpf,
)
from hml_tools.check.rule import decimals_of
from hml_tools.conform.answers import Breach, NoAnswer
from hml_tools.conform.problems import Choice, Problem, chosen, for_model
from hml_tools.printing import against


def _posed(edges: Sequence[float], eta: str, cutoff: int) -> Problem:
    """Bins with these edges and their mirror images, and two between. The counts do not matter."""
    right = [Fraction(str(edge)) if edge < math.inf else edge for edge in edges]
    left = [-edge for edge in reversed(right)]
    inner = [left[-1], Fraction(1, 8), right[0]]  # off centre, since A_1(0) = 0 is no test
    bins = [*pairwise(left), *pairwise(inner), *pairwise(right)]
    return Problem(Histogram((low, high, 1) for low, high in bins), eta, cutoff)


# Each bin is wide enough that doubles lose little to the difference of its tails.
_CENTRE = [0.5, 1, 1.5, 2.5, math.inf]
_CLOSED = [0.5, 1.25, 2]
_TAILS = [0.5, 3, 4, 5, 6, 7, 8, 10, 10.5, 14, 15, math.inf]
_BRIGHT = [0.5, 1, 2, 3.5, 5, 7, 9, 10, 11, 12, math.inf]
_FINE = [i / 4 for i in range(2, 72)]

# And these are unfair to doubles.
_BEYOND_DOUBLES = [0.5, 30, 40, 41]
_NARROW = [0.5, 0.500000001, 1]

# Each feature comes both with and without loss, so that a pattern can tell them apart.
_NAMED: dict[str, Callable[[], Problem]] = {
    "lossless": partial(_posed, _CENTRE, "1", 4),
    "lossy": partial(_posed, _CENTRE, "0.8", 4),
    "low-efficiency": partial(_posed, _CENTRE, "0.3", 4),
    "no-tails": partial(_posed, _CLOSED, "1", 4),
    "no-tails-lossy": partial(_posed, _CLOSED, "0.8", 4),
    "far-tails": partial(_posed, _TAILS, "1", 4),
    "far-tails-lossy": partial(_posed, _TAILS, "0.8", 4),
    "cutoff-60": partial(_posed, _BRIGHT, "1", 60),
    "cutoff-60-lossy": partial(_posed, _BRIGHT, "0.8", 60),
}
_LARGE: dict[str, Callable[[], Problem]] = {
    "cutoff-140": partial(_posed, _FINE, "1", 140),
    "cutoff-140-lossy": partial(_posed, _FINE, "0.8", 140),
}
_HARD: dict[str, Callable[[], Problem]] = {
    "underflow": partial(_posed, _BEYOND_DOUBLES, "1", 4),
    "underflow-lossy": partial(_posed, _BEYOND_DOUBLES, "0.8", 4),
    "narrow-bins": partial(_posed, _NARROW, "1", 4),
    "narrow-bins-lossy": partial(_posed, _NARROW, "0.8", 4),
}


def matrix_problems(model: str, choice: Choice) -> Iterator[tuple[str, Problem]]:
    """Each problem with its name."""
    for name, problem in chosen(_NAMED, large=_LARGE, hard=_HARD, choice=choice):
        yield name, for_model(problem, model)


class Entry(NamedTuple):
    """One A_{nu n}. What was found is NaN if it was no finite number."""

    nu: int
    n: int
    left: float
    right: float
    eta: float
    found: mpf
    expected: mpf
    error: mpf  # relative
    is_wrong: bool

    @property
    def from_centre(self) -> float:
        """How far the bin's nearer edge is from x = 0."""
        return max(self.left, -self.right, 0)

    def complexity(self) -> tuple[int, float, bool, float, bool]:
        """What makes an entry hard to check by hand, in order of weight."""
        is_open = not is_finite_bin(self.left, self.right)
        return self.n, 1 - self.eta, is_open, self.from_centre, self.left < 0

    def __str__(self) -> str:
        return (
            f"n = {self.n} in the bin from {self.left:.10g} to {self.right:.10g} at eta = "
            f"{self.eta:g}: got {ctx.nstr(self.found, 12)}, expected {ctx.nstr(self.expected, 12)}"
        )


@keeps_digits
@dataclass(frozen=True)
class MatrixVerdict:
    """Whether a matrix `passed`, its worst relative `error`, and all its `entries`."""

    passed: bool
    error: mpf
    tolerance: mpf
    entries: tuple[Entry, ...] = field(repr=False)
    hints: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.passed

    def grounds(self) -> str:
        """What the verdict rests on."""
        text = f"relative error {against(self.error, self.tolerance, self.passed)}"
        wrong = [entry for entry in self.entries if entry.is_wrong]
        if not wrong:
            return text
        simplest = min(wrong, key=Entry.complexity)
        return f"{text}, in {len(wrong)} of {len(self.entries)} entries; the simplest is {simplest}"


def judge_matrix(
    problem: Problem, answer: list[Any], model: str, tolerance: Fraction
) -> MatrixVerdict:
    """Hold a matrix, given row by row, against the true one."""
    bins = problem.histogram.bins
    columns = problem.cutoff + 1
    if len(answer) != len(bins) * columns:
        size = f"{len(bins)} bins of {columns} entries make {len(bins) * columns}"
        raise NoAnswer(f"it gave {len(answer)} numbers, but {size}", Breach.SHAPE)
    digits = 12 + decimals_of(tolerance)  # so that our own rounding is far below the tolerance
    A = bin_matrix(problem.histogram, problem.eta, cutoff=columns - 1, model=model, digits=digits)
    entries = []
    with ctx.workdps(digits + 10):
        for place, value in enumerate(answer):
            nu, n = divmod(place, columns)
            left, right, _ = bins[nu]
            found = _as_mpf(value)
            error = ctx.inf
            if ctx.isfinite(found):
                error = abs(found / A[nu][n] - 1) + ctx.mpf(10) ** -digits
            entry = Entry(
                nu=nu,
                n=n,
                left=float(left),
                right=float(right),
                eta=float(problem.eta),
                found=for_caller(found),
                expected=A[nu][n],
                error=for_caller(error),
                is_wrong=not at_most(error, tolerance),
            )
            entries.append(entry)
        return MatrixVerdict(
            passed=not any(entry.is_wrong for entry in entries),
            error=max(entry.error for entry in entries),
            tolerance=for_caller(to_mpf(tolerance)),
            entries=tuple(entries),
        )


def _as_mpf(value: Any) -> mpf:
    """An entry of an answer, or NaN if it is no finite number."""
    try:
        return to_mpf(exact(value))
    except ValueError:
        return ctx.nan
