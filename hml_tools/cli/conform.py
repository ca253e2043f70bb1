"""`hml conform`: run someone's program over the problems."""

import json
from argparse import Namespace

from hml_tools.cli.console import Progress, emit
from hml_tools.conform import conform
from hml_tools.conform.problems import problems
from hml_tools.report import conformance_json


def run(settings: Namespace) -> int:
    chosen = {"model": settings.model, "seed": settings.seed, "hard": settings.hard}
    if not settings.program:
        if not settings.problem:
            raise ValueError("name the program to test: hml conform -- COMMAND...")
        emit(problem.text() for _, problem in problems(**chosen, only=settings.problem))
        return 0
    with Progress() as progress:
        found = conform(
            settings.program,
            **chosen,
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
