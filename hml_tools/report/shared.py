"""What several reports say about a result, and numbers that JSON can hold."""

import math
import sys
from typing import Any

from mpmath import mpf

from hml_reference import Result, exact
from hml_tools._common.histograms import finite_bins
from hml_tools._common.printing import fixed
from hml_tools.analysis import Analysis
from hml_tools.binning.unbinned import Points, model_name
from hml_tools.calibration import Calibration

FORMAT = 1  # of every JSON object here. A format may gain keys, but never lose or change one.
DOUBLE_DIGITS = 17  # so many significant digits tell any two doubles apart

_LEAST_DOUBLE = math.ulp(0.0)


def require_analysis(given: object) -> None:
    """Refuse anything but an Analysis. A bare Result is the likeliest mistake."""
    if not isinstance(given, Analysis):
        kind = type(given).__name__
        raise ValueError(f"a report needs the Analysis that analyse() returns, not this {kind}")


def finite_span(result: Result) -> list[float]:
    """The first and the last finite edge. It is empty if the one bin is the whole line.

    For samples without bins it is the least and the greatest.
    """
    if isinstance(result.histogram, Points):
        samples = result.histogram.centres()
        return [float(samples[0]), float(samples[-1])]
    edges = [edge for left, right, _ in result.histogram.bins for edge in (left, right)]
    finite = [edge for edge in edges if abs(edge) != math.inf]
    return [float(finite[0]), float(finite[-1])] if finite else []


def units_text(calibration: Calibration) -> str:
    """The convention for x, and how the data were brought to it."""
    return f"vacuum variance 1/2; {calibration.description}"


def rho_texts(result: Result, decimals: int) -> list[str]:
    """Each rho_n rounded to so many decimals, or "0" if it is a proved zero."""
    return [fixed(rho_n, decimals, proved=bool(result.digits)) for rho_n in result.rho]


def json_number(value: mpf | None) -> float | str | None:
    """A number of 0 or more for JSON, which has no infinity. A tiny one is never rounded to 0."""
    if value is None:
        return None
    rounded = float(value)
    if rounded == math.inf:
        return "inf"
    least = _LEAST_DOUBLE if value else 0
    return max(rounded, least)


def json_bound(value: mpf | None) -> float | str | None:
    """An upper bound for JSON, which stays one whether it is read as a double or as a decimal."""
    if value is None or not 0 < value < sys.float_info.max:
        return json_number(value)
    above = float(value)
    while min(exact(above), exact(repr(above))) < exact(value):
        above = math.nextafter(above, math.inf)
    return above


def problem_json(result: Result) -> dict[str, Any]:
    """The keys that a result and a verdict share: the problem, and how its search ended."""
    runs = result.histogram.runs
    is_unbinned = isinstance(result.histogram, Points)
    return {
        "converged": result.converged,
        "reason": result.reason,
        "runs": int(runs) if runs % 1 == 0 else float(runs),
        "eta": float(result.eta),
        "cutoff": len(result.rho) - 1,
        "method": result.method,
        "model": model_name(result),
        "bins": 0 if is_unbinned else len(finite_bins(result.histogram.bins)),
        "range": finite_span(result),
    }
