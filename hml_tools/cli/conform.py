"""`hml conform`: run someone's program over the problems."""

import json
from argparse import Namespace

from hml_tools.cli.console import Progress, emit
from hml_tools.conform import conform
from hml_tools.conform.problems import Choice
from hml_tools.conform.stages import Task
from hml_tools.report import conformance_json


def run(settings: Namespace) -> int:
    """Test the program, or with none print a problem's input."""
    if settings.program:
        return _test_program(settings)
    if not settings.problem:
        raise ValueError("name the program to test: hml conform -- COMMAND...")
    task = Task(settings.stage, settings.model, settings.unbinned)
    emit(
        problem.text() for _, problem in task.problems(settings.seed, Choice(only=settings.problem))
    )
    return 0


def _test_program(settings: Namespace) -> int:
    """Print how the program did on each problem. The status is 1 if it failed any."""
    with Progress() as progress:
        found = conform(
            settings.program,
            stage=settings.stage,
            model=settings.model,
            unbinned=settings.unbinned,
            seed=settings.seed,
            large=settings.large,
            hard=settings.hard,
            only=settings.problem,
            tolerance=settings.tolerance,
            loss=settings.loss,
            within=settings.within,
            timeout=settings.timeout,
            progress=progress,
        )
    if settings.json:
        lines = [json.dumps(conformance_json(found), indent=2)]
    else:
        lines = [line for case in found.cases for line in found.lines(case)] + found.ending()
    emit(f"{line}\n" for line in lines)
    return 0 if found else 1
