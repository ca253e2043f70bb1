"""Whether an answer passes in a search, decided without the true maximum wherever possible.

A drawn problem often has many maxima, or one that the data hardly determine. Proving that takes
seconds, and the distance from such a maximum would be an unfair test. But the gap needs no maximum
at all, and floats find the maximum of L well enough for the log-likelihood deficit.
"""

from typing import Any

from hml_reference import SMALL_GAP, at_most, ctx, to_mpf
from hml_tools._common.refit import highest
from hml_tools.check.rule import Rule, decimals_of
from hml_tools.check.verdict import as_distribution
from hml_tools.conform.stages import AnyProblem, Task
from hml_tools.conform.trials import verdict_of

_SPARE_DIGITS = 35  # beyond those of the limit: for 1e7 runs, for rounding, and the guard


def passes_search(task: Task, problem: AnyProblem, answer: list[Any], rule: Rule) -> bool:
    """The verdict of the rule. But with `within`, a tiny deficit passes too, at any distance."""
    if task.stage == "matrix":
        return _passes_in_full(task, problem, answer, rule)
    values, fault = as_distribution(answer, problem.cutoff, rule.slack_of_sum(problem.cutoff))
    if fault or not any(values):
        return False
    limit = SMALL_GAP if rule.within else rule.loss or rule.tolerance
    with ctx.workdps(_SPARE_DIGITS + decimals_of(limit or SMALL_GAP)):
        likelihood = task.likelihood(problem)
        rho = [to_mpf(value) for value in values]
        gap = likelihood.certificate(rho).gap
        if at_most(gap, limit):  # and the deficit is never above the gap
            return True
        if not rule.loss and not rule.within:
            return False
        deficit = highest(likelihood, guess=rho) - likelihood.value(rho)  # never too high
    if rule.loss:
        return at_most(deficit, limit)
    return at_most(deficit, limit) or _passes_in_full(task, problem, answer, rule)


def _passes_in_full(task: Task, problem: AnyProblem, answer: list[Any], rule: Rule) -> bool:
    """The same verdict as a fixed problem gets."""
    return verdict_of(task.judge(problem, answer, rule)).passed
