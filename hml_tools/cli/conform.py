"""`hml conform`: run someone's program over the problems."""

import json
from argparse import Namespace

from hml_tools.cli.console import Progress, emit
from hml_tools.conform import conform
from hml_tools.conform.problems import problems
from hml_tools.report import conformance_json


def run(settings: Namespace) -> int:
    """Test the program, or with none print a problem's input."""
    if settings.program:
        return _test_program(settings)
    if not settings.problem:
        raise ValueError("name the program to test: hml conform -- COMMAND...")
    chosen = problems(
        model=settings.model, seed=settings.seed, hard=settings.hard, only=settings.problem
    )
    emit(problem.text() for _, problem in chosen)
    return 0


def _test_program(settings: Namespace) -> int:
    """Print how the program did on each problem. The status is 1 if it failed any."""
    with Progress() as progress:
        found = conform(
            settings.program,
            model=settings.model,
            seed=settings.seed,
            hard=settings.hard,
            only=settings.problem,
            timeout=settings.timeout,
            progress=progress,
        )
    if settings.json:
        emit([json.dumps(conformance_json(found), indent=2), "\n"])
    else:
        emit(f"{line}\n" for case in found.cases for line in found.lines(case))
        emit([found.count(), "\n"])
    return 0 if found else 1
