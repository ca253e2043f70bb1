"""Results as text for a person and as JSON for a program. The text is ASCII, but for file names."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mpmath import mp, mpf

from hml_reference import SMALL_GAP, Likelihood, Result, at_most, bound_text, exact, to_mpf, whole
from hml_tools.analysis import Analysis
from hml_tools.check import Verdict
from hml_tools.intervals.total import Budget
from hml_tools.linear import Estimate
from hml_tools.printing import fixed, printable, short, significant

if TYPE_CHECKING:  # a reconstruction need not load what runs other people's programs
    from hml_tools.conform import Conformance

__all__ = ["as_json", "as_text"]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in columns, flush right except for the last."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [
        "  ".join([*(cell.rjust(width) for cell, width in zip(row[:-1], widths)), row[-1]]).rstrip()
        for row in rows
    ]


def bar(value: mpf, top: mpf) -> str:
    """A bar that is 24 characters long for the value `top`."""
    return "#" * round(24 * float(value) / float(top))


def outcome(result: Result) -> str:
    """One line on how the search ended."""
    verdict = "converged" if result.converged else "NOT CONVERGED"
    work = "evaluations" if result.method == "nelder-mead" else "steps"
    gap = f"gap {bound_text(result.gap, 2)}" if result.gap > 1e-20 else "gap below 1e-20"
    return f"{result.method} {verdict}, {gap} after {result.steps} {work} ({result.reason})"


def _finite_span(result: Result) -> list[Any]:
    edges = [edge for row in result.histogram.bins for edge in row[:2] if abs(edge) != math.inf]
    return edges[:1] + edges[-1:]


def _finite_bins(result: Result) -> int:
    return sum(right - left != math.inf for left, right, _ in result.histogram.bins)


def _settings(analysis: Analysis) -> list[str]:
    result, binned = analysis.result, analysis.binned
    open_ended = len(result.histogram.bins) - _finite_bins(result)
    bins = f"{_finite_bins(result)} on [{', '.join(f'{float(x):g}' for x in _finite_span(result))}]"
    bins += f" and {open_ended} open-ended" * bool(open_ended)
    error = f" +- {analysis.eta_error:g}" * bool(analysis.eta_error)
    lines = [("Read", line) for line in analysis.read]
    lines += [
        ("Units", f"vacuum variance 1/2; {analysis.calibration.description}"),
        ("Loss", f"eta = {short(result.eta)}{error}" + " (no correction)" * (result.eta == 1)),
        ("Bins", f"{bins}, holding {short(result.histogram.runs)} runs"),
    ]
    if binned.excluded:
        holes = ", ".join(f"[{float(a):g}, {float(b):g}]" for a, b in binned.excluded)
        lines.append(("Excluded", f"{short(binned.excluded_runs)} runs, in bins touching {holes}"))
    chosen = f"; chosen from the data: {', '.join(binned.chosen)}" * bool(binned.chosen)
    lines.append(("Model", f"{result.model}, cut-off {binned.cutoff}{chosen}"))
    lines.append(("Solver", outcome(result)))
    return [f"{name:9}{printable(text)}" for name, text in lines]


def _interval(ends: tuple[float, float], decimals: int) -> str:
    """Rounded outward, so that a narrow interval never seems to be a point."""
    low, high = math.floor(ends[0] * 10**decimals), math.ceil(ends[1] * 10**decimals)
    return f"[{low / 10**decimals:.{decimals}f}, {high / 10**decimals:.{decimals}f}]"


def _entries(result: Result, decimals: int) -> list[str]:
    return [fixed(rho_n, decimals, proved=bool(result.digits)) for rho_n in result.rho]


def _budget(analysis: Analysis, budget: Budget) -> list[str]:
    sources = [
        ("counting", budget.counting, "take more runs"),
        ("correlation", budget.correlation, "space the runs out" if analysis.correlation else ""),
        ("vacuum trace", budget.vacuum, "record more vacuum" if budget.vacuum else ""),
        ("eta", budget.eta, "measure it better" if analysis.eta_error else ""),
    ]
    absent = {"correlation": "none seen", "vacuum trace": "none given: units taken as exact"}
    absent["eta"] = "taken as exact: see --eta-error"
    largest = max(size for _, size, _ in sources)
    rows = [
        [f"  {name:16}", f"{size:#.2g}", f"the largest: {cure}" * (size == largest)]
        if cure
        else [f"  {name:16}", "-", absent[name]]
        for name, size, cure in sources
    ]
    return ["The intervals are totals. Standard error of the mean, by source:", *table(rows)]


def as_text(analysis: Analysis, decimals: int = 6) -> str:
    """The report that `hml reconstruct` prints. Unproved digits stop at six decimals."""
    result, figures = analysis.result, analysis.moments
    intervals = analysis.total_intervals or analysis.intervals
    decimals = min(whole(decimals, "decimals"), result.digits or 6)
    columns = [["n", *map(str, range(len(result.rho)))]]
    columns.append(["rho_n", *_entries(result, decimals)])
    if intervals:
        columns.append(["95% interval", *(_interval(ends, 6) for ends in intervals.rho)])
    for name, rival in analysis.comparison.items():
        if rival:
            style = "9.2e" if max(rival.errors) > 1000 else ".4f"
            pairs = zip(map(float, rival.rho), map(float, rival.errors))
            columns.append(
                [name.replace("_", " "), *(f"{a:{style}} +- {b:{style}}" for a, b in pairs)]
            )
    room = decimals <= 12 and not analysis.comparison
    columns.append(["", *(bar(rho_n, max(result.rho)) * room for rho_n in result.rho)])
    summary = [
        [
            name.ljust(18),
            "undefined" if value is None else f"{value:.4f}",
            _interval(ends, 4) if ends else "",
        ]
        for name, value, ends in [
            ("mean photon number", figures.mean, intervals.mean if intervals else None),
            ("parity", figures.parity, intervals.parity if intervals else None),
            ("Mandel's Q", figures.mandel_q, None),
            ("g2(0)", figures.g2, None),
        ]
    ]
    lines = [*_settings(analysis), "", *table(list(zip(*columns))), "", *table(summary)]
    if analysis.budget:
        lines += ["", *_budget(analysis, analysis.budget)]
    if any(analysis.comparison.values()):
        lines += ["", "The linear estimates are given with one standard error."]
    if analysis.warnings:
        lines += ["", f"{len(analysis.warnings)} warning(s): see the standard error stream."]
    return "\n".join(lines)


def _setting(value: mpf | None) -> float | str | None:
    """For JSON, which has no infinity. A tiny value is never rounded to 0."""
    if value is None:
        return None
    return "inf" if float(value) == math.inf else max(float(value), 5e-324 if value else 0)


def _bound(value: mpf | None) -> float | str | None:
    """An upper bound for JSON, which stays one whether it is read as a double or as a decimal."""
    if value is None or not 0 < value < sys.float_info.max:
        return _setting(value)
    above = float(value)
    while min(exact(above), exact(repr(above))) < exact(value):
        above = math.nextafter(above, math.inf)
    return above


def _printed_rho(result: Result, least: int) -> tuple[list[str], mpf]:
    """rho as strings, with more decimals if rounding would spoil the certificate, and their gap."""
    with mp.workdps(_known_digits(result)):
        likelihood = Likelihood.of(result)
        for decimals in range(least, least + 200, 5):
            rho = _entries(result, decimals)
            if abs(math.fsum(map(float, rho)) - 1) < 1e-7:
                gap = likelihood.certificate([to_mpf(exact(x)) for x in rho]).gap
                if at_most(gap, SMALL_GAP) or not result.converged:
                    break
    return rho, gap


def _known_digits(result: Result) -> int:
    """The precision to which `reconstruct` worked, at least."""
    return result.digits + 24 + len(str(int(result.histogram.runs)))


def _log_likelihood(result: Result) -> str:
    """25 digits, but near 0 no more decimals than are known."""
    value, decimals = result.log_likelihood, result.digits + 20
    if abs(value) < mpf(10) ** (24 - decimals):
        return fixed(value, decimals - 1, proved=False)
    return significant(value, 25)


def _problem(result: Result) -> dict[str, Any]:
    runs = result.histogram.runs
    return {
        "converged": result.converged,
        "reason": result.reason,
        "runs": int(runs) if runs % 1 == 0 else float(runs),
        "eta": float(result.eta),
        "cutoff": len(result.rho) - 1,
        "method": result.method,
        "model": result.model,
        "bins": _finite_bins(result),
        "range": list(map(float, _finite_span(result))),
    }


def _estimate(rival: Estimate) -> dict[str, list[str]]:
    return {key: [significant(x, 17) for x in row] for key, row in vars(rival).items()}


def as_json(analysis: Analysis, decimals: int = 30) -> dict[str, Any]:
    """The object that `hml reconstruct --json` prints. docs/files.md describes it."""
    result, binned, intervals = analysis.result, analysis.binned, analysis.intervals
    decimals = min(whole(decimals, "decimals"), result.digits or decimals)
    rho, gap = _printed_rho(result, decimals if result.method == "newton" else 17)
    found: dict[str, Any] = {
        "format": 1,
        "rho": rho,
        "digits": min(decimals, result.digits),
        "gap": _bound(gap),
        **_problem(result),
        "steps": result.steps,
        "log_likelihood": _log_likelihood(result),
        "exclude": [list(map(short, hole)) for hole in binned.excluded],
        "excluded_runs": float(binned.excluded_runs),
        "chosen": list(binned.chosen),
        "calibration": {
            "offset": float(analysis.calibration.offset),
            "gain": float(analysis.calibration.gain),
            "description": f"vacuum variance 1/2; {analysis.calibration.description}",
        },
        "read": list(analysis.read),
        **asdict(analysis.moments),
        "warnings": list(analysis.warnings),
    }
    if intervals:
        found["intervals"] = [list(ends) for ends in intervals.rho]
        found["mean_interval"], found["parity_interval"] = [*intervals.mean], [*intervals.parity]
    if analysis.total_intervals and analysis.budget:
        total = analysis.total_intervals
        found["total_intervals"] = {
            "rho": [list(ends) for ends in total.rho],
            "mean": [*total.mean],
            "parity": [*total.parity],
        }
        found["budget"], found["eta_error"] = asdict(analysis.budget), analysis.eta_error
    if analysis.comparison:
        found["compare"] = {
            name: _estimate(rival) if rival else None for name, rival in analysis.comparison.items()
        }
    return found


def verdict_text(verdict: Verdict, read: Sequence[str]) -> str:
    """What `hml check` prints."""
    best = verdict.maximum
    problem = f"eta = {short(best.eta)}, model {best.model}, cut-off {len(best.rho) - 1}"
    lines = [*(f"Read     {printable(line)}" for line in read), f"Problem  {problem}"]
    return "\n".join(
        [*lines, printable(verdict.summary()), *(f"hint: {hint}" for hint in verdict.hints)]
    )


def verdict_json(verdict: Verdict, read: Sequence[str], warnings: Sequence[str]) -> dict[str, Any]:
    """The object that `hml check --json` prints."""
    best = verdict.maximum
    return {
        "format": 1,
        "passed": verdict.passed,
        "distribution": verdict.fault is None,
        "fault": verdict.fault,
        "gap": _bound(verdict.gap),
        "loss": _bound(verdict.loss),
        "tolerance": _setting(verdict.tolerance),
        "within": _setting(verdict.within),
        "distance": _bound(verdict.distance),
        "worst": verdict.worst,
        "rho": _entries(best, best.digits or 17),
        "hints": list(verdict.hints),
        **_problem(best),
        "read": list(read),
        "warnings": list(warnings),
    }


def conformance_json(found: "Conformance") -> dict[str, Any]:
    """The object that `hml conform --json` prints."""
    cases = [
        {
            "id": case.id,
            "passed": case.passed,
            "cause": None if case.passed else case.cause,
            "gap": None if case.verdict is None else _bound(case.verdict.gap),
            "hints": list(case.hints),
            "input": None if case.passed else case.problem.text(),
        }
        for case in found.cases
    ]
    failed = sum(not case.passed for case in found.cases)
    outcome = {"passed": not failed, "total": len(cases), "failed": failed, "cases": cases}
    return {"format": 1, "model": found.model, "seed": found.seed, **outcome}
