"""Evidence that a solver's answer depends on its earlier calls, as with a cache or a warm start."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from hml_tools.conform.answers import Breach, NoAnswer
from hml_tools.conform.trials import Trial

SEEMS_TO_KEEP_STATE = "the solver seems to keep state between calls"


def changed_outcome(trials: Sequence[Trial], passes_again: Callable[[Trial], bool]) -> str | None:
    """Send some problems once more, and report the first whose outcome is not the same."""
    for trial in trials:
        if isinstance(trial.outcome, NoAnswer) and trial.outcome.breach is Breach.TIME_OUT:
            continue  # that would take long again, and may depend on how busy the machine is
        if passes_again(trial) != trial.passed:
            return about_change(f"the problem {trial.name}", first_passed=trial.passed)
    return None


def about_change(problem: str, *, first_passed: bool) -> str:
    """The words for a problem that had two outcomes."""
    change = "passed, but failed" if first_passed else "failed, but passed"
    return (
        f"{problem} {change} when it was sent again. So {SEEMS_TO_KEEP_STATE}, unless it uses "
        "random numbers"
    )


def repeated_answer(trials: Sequence[Trial]) -> str | None:
    """Report a wrong answer that is just the right one to the problem before it."""
    for before, trial in pairwise(trials):
        if before.passed and not trial.passed and trial.has_answer(before.answer):
            return (
                f"the answer to {trial.name} is, digit for digit, the one that was right for the "
                f"problem before it, {before.name}. If {trial.name} passes alone in a new process, "
                f"then {SEEMS_TO_KEEP_STATE}"
            )
    return None
