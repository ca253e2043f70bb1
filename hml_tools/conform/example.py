"""A failed problem written out in full, with both answers, to paste into one's own tests."""

import math
from collections.abc import Sequence
from typing import Any

from hml_reference import exact
from hml_tools._common.printing import shown
from hml_tools.check import Verdict
from hml_tools.conform.matrices import MatrixVerdict
from hml_tools.conform.mixtures import MixtureProblem
from hml_tools.conform.problems import Problem
from hml_tools.conform.stages import AnyProblem

_MOST_ROWS = 40  # of the table; a large matrix shows only its first wrong entries


def example_lines(
    problem: AnyProblem, verdict: Verdict | MatrixVerdict | None, answer: Sequence[str]
) -> list[str]:
    """The problem as a program gets it and as a function does, and then the two answers."""
    lines = ["the problem, as a program reads it:", *_indented(problem.text().splitlines())]
    lines += ["and as the arguments of a Python function:", *_indented(_assignments(problem))]
    if isinstance(verdict, MatrixVerdict):
        wrong = [entry for entry in verdict.entries if entry.is_wrong]
        rows = [
            (f"A[{entry.nu}][{entry.n}]", as_double(entry.expected), as_double(entry.found))
            for entry in wrong[:_MOST_ROWS]
        ]
        lines += ["the wrong entries:", *_indented(_table(rows))]
    elif isinstance(verdict, Verdict):
        symbol = "q" if isinstance(problem, MixtureProblem) else "rho"
        ours = expected(verdict)
        theirs = [*answer, *["-"] * len(ours)]  # an answer may be too short
        rows = [(f"{symbol}_{n}", ours[n], theirs[n]) for n in range(len(ours))]
        heading = "the answers:"
        if not verdict.maximum.digits:
            heading = "the answers (ours may not be the only one: compare their log-likelihoods):"
        lines += [heading, *_indented(_table(rows))]
    return lines


def expected(verdict: Verdict | MatrixVerdict) -> list[str]:
    """Our own answer, as doubles. A matrix goes row by row."""
    if isinstance(verdict, MatrixVerdict):
        return [as_double(entry.expected) for entry in verdict.entries]
    return [as_double(rho_n) for rho_n in verdict.maximum.rho]


def as_double(entry: Any) -> str:
    """An entry of an answer, with every digit of the nearest double. It may be no number at all."""
    try:
        return repr(float(entry if not isinstance(entry, str) else exact(entry)))
    except (TypeError, ValueError, OverflowError):
        return shown(str(entry))


def _assignments(problem: AnyProblem) -> list[str]:
    """A line of Python for each argument."""
    if isinstance(problem, MixtureProblem):
        names = ["B", "counts"]
    else:
        names = ["bins" if isinstance(problem, Problem) else "samples", "eta", "cutoff"]
    lines = [f"{name} = {value!r}" for name, value in zip(names, problem.arguments())]
    return [line.replace(repr(math.inf), 'float("inf")') for line in lines]


def _table(rows: Sequence[tuple[str, str, str]]) -> list[str]:
    """Our answer beside theirs."""
    return [f"{name:10}{ours:25}{theirs}" for name, ours, theirs in [("", "ours", "yours"), *rows]]


def _indented(lines: Sequence[str]) -> list[str]:
    """Lines that stand under a heading."""
    return [f"    {line}" for line in lines]
