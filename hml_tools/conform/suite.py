"""The run over all the problems, and its outcome."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from hml_reference import exact, in_order
from hml_tools.aliases import Tell, tell_nobody
from hml_tools.check import Verdict, check_rho
from hml_tools.conform.problems import Problem, problems
from hml_tools.conform.solvers import NoAnswer, TimedOut, from_function, from_program
from hml_tools.printing import printable

_PATIENCE = 3  # time-outs in a row, after which the rest are not tried
_Ask = Callable[[Problem], list[Any]]


@dataclass(frozen=True)
class Case:
    """One `problem`, by its `id`: the `verdict` if there was an answer, and the `cause`."""

    id: str
    problem: Problem
    verdict: Verdict | None
    cause: str

    @property
    def passed(self) -> bool:
        return bool(self.verdict)

    @property
    def hints(self) -> tuple[str, ...]:
        return () if self.verdict is None else self.verdict.hints


@dataclass(frozen=True, repr=False)
class Conformance:
    """The `cases` of a run. It is true if all passed, and prints as their report."""

    cases: tuple[Case, ...]
    model: str
    seed: int

    def __bool__(self) -> bool:
        return all(case.passed for case in self.cases)

    def __repr__(self) -> str:
        lines = [line for case in self.cases if not case.passed for line in self.lines(case)]
        return "\n".join([*lines, self.count()])

    def count(self) -> str:
        """The last line of the report."""
        passed = sum(case.passed for case in self.cases)
        return f"{passed} passed, {len(self.cases) - passed} failed"

    def recipe(self, case: Case) -> str:
        """The command that writes a case's problem to a file."""
        flags = ""
        if self.model != "exact":
            flags += f" --model {self.model}"
        if self.seed != 0:
            flags += f" --seed {self.seed}"
        return f"hml conform{flags} --problem {case.id} > {case.id}.txt"

    def lines(self, case: Case) -> list[str]:
        """What the report says of one case."""
        if case.passed:
            return [f"ok    {case.id}"]
        hints = [f"      hint: {hint}" for hint in case.hints]
        return [
            f"FAIL  {case.id}: {printable(case.cause)}",
            *hints,
            f"      input: {self.recipe(case)}",
        ]


def conform(
    solver: Callable[..., Any] | Sequence[str],
    *,
    model: str = "exact",
    seed: int = 0,
    hard: bool = False,
    only: str | None = None,
    timeout: Any = 20,
    progress: Tell = tell_nobody,
) -> Conformance:
    """Judge solver(bins, eta, cutoff), which gets floats and returns rho_0..rho_cutoff.

    In place of a function, give the words of a command. `hard` adds the problems that doubles may
    not manage, `only` names a single problem, and `timeout` is the seconds allowed for each.
    """
    seconds = exact(timeout, "the time-out")
    if not 0 < seconds <= 10**6:
        raise ValueError(f"the time-out must be positive and at most 1e6 seconds, not {timeout}")
    ask = _asker(solver, float(seconds))
    cases: list[Case] = []
    hangs = 0  # in a row
    for name, problem in problems(model, seed, hard, only):
        progress(f"problem {len(cases) + 1}: {name}")
        if hangs == _PATIENCE:
            cases.append(Case(name, problem, None, f"not tried, after {hangs} time-outs in a row"))
            continue
        try:
            cases.append(_tried(name, problem, ask, model))
            hangs = 0
        except TimedOut:
            cause = f"it timed out: no answer within {float(seconds):g} s (--timeout)"
            cases.append(Case(name, problem, None, cause))
            hangs += 1
    return Conformance(tuple(cases), model, seed)


def _asker(solver: Callable[..., Any] | Sequence[str], timeout: float) -> _Ask:
    """One way to put a problem to a function, a command's words, or a program's bare name."""
    if callable(solver):
        return partial(from_function, solver, timeout=timeout)
    words = [solver] if isinstance(solver, str | os.PathLike) else solver
    command = list(in_order(words, "the solver, if no function,"))
    if not command or not all(isinstance(word, str | bytes | os.PathLike) for word in command):
        raise ValueError("the solver must be a function, or the words of a command")
    return partial(from_program, command, timeout=timeout)


def _tried(name: str, problem: Problem, ask: _Ask, model: str) -> Case:
    """Put one problem to the solver, and judge its answer."""
    try:
        rho = ask(problem)
    except NoAnswer as failure:
        return Case(name, problem, None, str(failure))
    if not rho:
        return Case(name, problem, None, "it gave no numbers")
    histogram, eta, cutoff = problem
    verdict = check_rho(histogram, rho, eta, model=model, cutoff=cutoff, digits=20)
    return Case(name, problem, verdict, verdict.grounds())
