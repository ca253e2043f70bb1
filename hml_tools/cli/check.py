"""`hml check`: a verdict on someone's distribution."""

import json
import math
from argparse import Namespace
from fractions import Fraction

from hml_reference import exact
from hml_tools import limits, report
from hml_tools.binning import prepare
from hml_tools.check import check_rho
from hml_tools.cli.console import Progress, emit, tell
from hml_tools.cli.data import binning, check_flags, load
from hml_tools.reading.candidates import read_candidate
from hml_tools.reading.streams import label


def run(settings: Namespace) -> int:
    check_flags(settings)
    candidate = read_candidate(settings.candidate)
    cutoff = max(len(candidate.rho) - 1, 0) if settings.cutoff is None else settings.cutoff
    decimals = [math.log10(x.denominator) for x in candidate.rho if isinstance(x, Fraction)]
    digits = min(max(30, math.ceil(max(decimals, default=0)) + 5), limits.DIGITS)
    with Progress() as progress:
        data, calibration = load(settings, digits, progress)
        binned = prepare(
            data, settings.eta, calibration=calibration, cutoff=cutoff, **binning(settings)
        )
        limits.require_matrix(len(binned.histogram.bins), cutoff, digits)
        progress("finding the true maximum")
        verdict = check_rho(
            binned.histogram,
            candidate.rho,
            settings.eta,
            model=settings.model,
            tolerance=settings.tolerance,
            digits=digits,
            cutoff=settings.cutoff,
            within=settings.within,
        )
    used = {"eta": float(exact(settings.eta)), "model": settings.model}
    warnings = [*data.warnings, *calibration.warnings, *binned.warnings, *verdict.warnings]
    for key in ("eta", "model"):
        if (theirs := candidate.settings.get(key, str(used[key]))) != str(used[key]):
            warnings.append(f"the candidate was made with --{key} {theirs}, not {used[key]}")
    lines = [*data.read, f"{label(settings.candidate)}: rho_0..rho_{len(candidate.rho) - 1}"]
    if settings.json:
        found = report.verdict_json(verdict, lines, warnings)
        emit([json.dumps(found, indent=2), "\n"])
    else:
        emit([report.verdict_text(verdict, lines), "\n"])
    for warning in warnings:
        tell("warning", warning)
    return 0 if verdict else 1
