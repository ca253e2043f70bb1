"""The run over all the problems."""

from collections.abc import Callable, Sequence
from typing import Any

from hml_reference import require_type
from hml_tools.aliases import Tell, tell_nobody
from hml_tools.conform.answers import NoAnswer
from hml_tools.conform.diagnosis import diagnose
from hml_tools.conform.outcome import Case, Conformance
from hml_tools.conform.problems import Choice
from hml_tools.conform.stages import Task
from hml_tools.conform.trials import Trial, asker, why_hopeless

__all__ = ["Case", "Conformance", "conform"]  # old pickles look for the two classes here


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
    ask = asker(solver, timeout, is_matrix=stage == "matrix")
    trials: list[Trial] = []
    untried = []
    for name, problem in task.problems(seed, Choice(large=large, hard=hard, only=only)):
        hopeless = why_hopeless(trials)
        if hopeless:
            untried.append(Case(name, problem, None, f"not tried, after {hopeless}", tried=False))
            continue
        progress(f"problem {len(trials) + 1}: {name}")
        try:
            answer = ask(problem)
            trials.append(Trial(name, problem, answer, task.judge(problem, answer, rule)))
        except NoAnswer as failure:
            trials.append(Trial(name, problem, [], failure))
    progress("diagnosing")
    diagnosis = diagnose(trials, task)
    cases = [trial.case(diagnosis.hints.get(trial.name, ())) for trial in trials]
    return Conformance(
        cases=(*cases, *untried),
        model=model,
        seed=seed,
        diagnosis=tuple(diagnosis.lines),
        stage=stage,
        unbinned=unbinned,
    )
