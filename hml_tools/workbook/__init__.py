"""The checks of the workbook, docs/workbook.py, in which a student writes the method.

steps      the cases of each step, with the oracle's answers
feedback   calls a student's function, and puts what went wrong into words
figures    shows what the finished code finds
"""

import textwrap
from collections.abc import Callable
from typing import Any

from hml_tools.workbook.feedback import Mistake, Unfinished
from hml_tools.workbook.figures import Figure, show
from hml_tools.workbook.steps import STEPS

__all__ = ["Workbook"]

_WIDTH = 96  # characters in a line of feedback


class Workbook:
    """Checks each step, and remembers which have passed. With `save_plots`, figures go to files."""

    def __init__(self, *, save_plots: bool = False) -> None:
        self.save_plots = save_plots
        self.passed: set[int] = set()

    def check(self, number: int, *functions: Callable[..., Any]) -> None:
        """Try the functions of a step on its cases, and print the outcome."""
        step = STEPS[number]
        heading = f"Step {number}, {step.title}"
        self.passed.discard(number)
        try:
            outcome = step.check(*functions)
        except Unfinished as unfinished:
            print(f"{heading}: not finished ({unfinished} has yet to be written)")
            return
        except Mistake as mistake:
            print(f"{heading}: FAILED")
            _print_indented(*mistake.args, *self._steps_to_mend_first(step.uses))
            return
        self.passed.add(number)
        print(f"{heading}: passed")
        if isinstance(outcome, Figure):
            show(outcome, save=self.save_plots)
        elif outcome:
            _print_indented(outcome)

    def _steps_to_mend_first(self, uses: tuple[int, ...]) -> list[str]:
        """A reminder of the first earlier step that this one rests on, if it has not passed."""
        open_steps = [number for number in uses if number not in self.passed]
        if not open_steps:
            return []
        return [f"Step {open_steps[0]} has not passed yet. If this step uses it, start there."]

    def finish(self) -> int:
        """Print the score, and return the exit status: 0 if every step has passed, and else 1."""
        print(f"{len(self.passed)} of {len(STEPS)} steps have passed.")
        return 0 if len(self.passed) == len(STEPS) else 1


def _print_indented(*paragraphs: str) -> None:
    """Each paragraph under a step's heading."""
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, _WIDTH, initial_indent="    ", subsequent_indent="    "))
