"""The run over all the problems."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hml_reference import exact, in_order, require_type
from hml_tools.aliases import Tell, tell_nobody
from hml_tools.check.hints import NO_KNOWN_CAUSE, hints
from hml_tools.check.verdict import Judged
from hml_tools.conform.answers import NoAnswer, numbers_in
from hml_tools.conform.diagnosis import diagnose, is_gross
from hml_tools.conform.functions import call_function
from hml_tools.conform.matrices import MatrixVerdict
from hml_tools.conform.mixtures import MixtureProblem
from hml_tools.conform.outcome import Case, Conformance
from hml_tools.conform.patterns import patterns
from hml_tools.conform.problems import Choice, Problem
from hml_tools.conform.programs import run_program
from hml_tools.conform.stages import AnyProblem, Task

__all__ = ["Case", "Conformance", "conform"]  # old pickles look for the two classes here

_PATIENCE = 3  # like failures of the protocol in a row, after which the rest are not tried
_SOLVER_ALONE = "no known cause fits, but the matrix was ours: the fault is in the maximisation"

_Ask = Callable[[AnyProblem], list[Any]]


class _Trial(NamedTuple):
    """A problem that was put to the solver, and what came of it."""

    name: str
    problem: AnyProblem
    outcome: Judged | MatrixVerdict | NoAnswer


class _Diagnosis(NamedTuple):
    """The lines that end the report, and the hints of each problem that bears them out."""

    lines: Sequence[str]
    hints: dict[str, tuple[str, ...]]


def conform(
    solver: Callable[..., Any] | Sequence[str],
    *,
    model: str = "exact",
    seed: int = 0,
    hard: bool = False,
    only: str | None = None,
    timeout: Any = 20,
    progress: Tell = tell_nobody,
    stage: str = "whole",
    unbinned: bool = False,
    large: bool = False,
    tolerance: Any = None,
    loss: Any = None,
    within: Any = None,
) -> Conformance:
    """Judge a function, or the words of a command. The settings are the flags; `only` is --problem.

    A function gets floats, and is called as
        solver(bins, eta, cutoff)       for rho, or with stage "matrix" for the rows of A
        solver(samples, eta, cutoff)    for rho, if `unbinned`
        solver(B, counts)               for q, with stage "solver"
    """
    require_type(progress, Callable, "progress")
    task = Task(stage, model, unbinned)
    rule = task.rule(tolerance, loss, within)
    ask = _asker(solver, _seconds(timeout), is_matrix=stage == "matrix")
    trials: list[_Trial] = []
    untried = []
    for name, problem in task.problems(seed, Choice(large=large, hard=hard, only=only)):
        hopeless = _why_hopeless(trials)
        if hopeless:
            untried.append(Case(name, problem, None, f"not tried, after {hopeless}", tried=False))
            continue
        progress(f"problem {len(trials) + 1}: {name}")
        try:
            trials.append(_Trial(name, problem, task.judge(problem, ask(problem), rule)))
        except NoAnswer as failure:
            trials.append(_Trial(name, problem, failure))
    progress("diagnosing")
    diagnosis = _diagnosis(trials, task)
    cases = [_case(trial, diagnosis.hints.get(trial.name, ())) for trial in trials]
    return Conformance(
        cases=(*cases, *untried),
        model=model,
        seed=seed,
        diagnosis=tuple(diagnosis.lines),
        stage=stage,
        unbinned=unbinned,
    )


def _seconds(timeout: Any) -> float:
    """A time-out that makes sense."""
    seconds = exact(timeout, "the time-out")
    if not 0 < seconds <= 10**6:
        raise ValueError(f"the time-out must be positive and at most 1e6 seconds, not {timeout}")
    return float(seconds)


def _asker(solver: Any, timeout: float, *, is_matrix: bool) -> _Ask:
    """One way to put a problem to a function, a command's words, or a program's bare name."""
    if callable(solver):
        return lambda p: call_function(solver, p.arguments(), timeout, gives_rows=is_matrix)
    words = [solver] if isinstance(solver, str | os.PathLike) else solver
    words = list(in_order(words, "the solver, if no function,"))
    if not words or not all(isinstance(word, str | bytes | os.PathLike) for word in words):
        raise ValueError("the solver must be a function, or the words of a command")
    command = [os.fsdecode(word) for word in words]
    return lambda p: numbers_in(run_program(command, p.text(), timeout), finite=not is_matrix)


def _why_hopeless(trials: list[_Trial]) -> str | None:
    """The last few trials in words, if all broke the protocol in the same way."""
    last = [trial.outcome for trial in trials[-_PATIENCE:]]
    failures = [outcome for outcome in last if isinstance(outcome, NoAnswer)]
    kinds = {(failure.breach, failure.detail) for failure in failures}
    if len(failures) < _PATIENCE or len(kinds) > 1 or failures[0].breach is None:
        return None
    return f"{_PATIENCE} {failures[0].breach.plural} in a row"


def _case(trial: _Trial, hints: tuple[str, ...]) -> Case:
    """A trial as the user gets it."""
    if isinstance(trial.outcome, NoAnswer):
        return Case(trial.name, trial.problem, None, str(trial.outcome))
    verdict = trial.outcome.verdict if isinstance(trial.outcome, Judged) else trial.outcome
    return Case(trial.name, trial.problem, replace(verdict, hints=hints), verdict.grounds())


def _diagnosis(trials: list[_Trial], task: Task) -> _Diagnosis:
    """The protocol comes first. A breach of it could show in any problem."""
    if all(_case(trial, ()).passed for trial in trials):
        return _Diagnosis([], {})
    breaches = [trial.outcome.breach for trial in trials if isinstance(trial.outcome, NoAnswer)]
    for breach, times in Counter(breaches).most_common(1):
        if breach and (2 * times > len(trials) or _why_hopeless(trials)):
            return _Diagnosis([breach.advice], {})
    if task.stage == "matrix":
        matrices = [
            (problem, outcome)
            for _, problem, outcome in trials
            if isinstance(problem, Problem) and isinstance(outcome, MatrixVerdict)
        ]
        return _Diagnosis(patterns(matrices, task.model) or ["no known cause fits"], {})
    found = _diagnosis_of_answers(trials)
    unknown = _SOLVER_ALONE if task.stage == "solver" else NO_KNOWN_CAUSE
    return found if found.lines else _Diagnosis([unknown], {})


def _diagnosis_of_answers(trials: list[_Trial]) -> _Diagnosis:
    """The cause that the answers bear out. One problem alone can give only hints."""
    answers = {name: outcome for name, _, outcome in trials if isinstance(outcome, Judged)}
    data = {name: p.histogram for name, p, _ in trials if not isinstance(p, MixtureProblem)}
    if len(trials) == 1 and answers:
        [(name, judged)] = answers.items()
        lines = tuple(hint for hint in hints(data.get(name), judged) if hint != NO_KNOWN_CAUSE)
        return _Diagnosis(lines, {name: lines})
    finding = diagnose(answers, data, unanswered=len(trials) - len(answers))
    if finding is None:
        return _Diagnosis([], {})
    others = [name for name, _, _ in trials if name not in finding.explained]
    rest = [name for name in others if name not in answers or is_gross(answers[name])]
    remainder = [f"no known cause fits the failure of {', '.join(rest)}"] if rest else []
    hint = f"it is consistent with {finding.cause}"
    return _Diagnosis([str(finding), *remainder], dict.fromkeys(finding.explained, (hint,)))
