"""Everything that `hml reconstruct` works out, as one call."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

from hml_reference import Number, Result, efficiency, exact, reconstruct
from hml_tools import limits
from hml_tools.binning import Binned, prepare
from hml_tools.calibration import Calibration
from hml_tools.correlation import Correlation, measure
from hml_tools.diagnostics import diagnose
from hml_tools.intervals.counting import Counting, Intervals, as_intervals
from hml_tools.intervals.total import Budget, total_intervals
from hml_tools.linear import Estimate, least_squares, pattern_estimate
from hml_tools.moments import Moments, moments
from hml_tools.phase import is_one_sided
from hml_tools.printing import short
from hml_tools.samples import Runs, Samples, as_data

__all__ = ["Analysis", "analyse"]

_Tell = Callable[[str], object]
_RIVALS = {"pattern_functions": pattern_estimate, "least_squares": least_squares}


@dataclass(frozen=True)
class Analysis:
    """A result, with how it was reached and how far to trust it.

    read, calibration, binned   what was read, its units, and the histogram and cut-off fitted
    result, moments             the estimate, and its mean, parity, Mandel's Q and g2
    total_intervals             95% intervals with every known error in them, if asked for
    intervals                   the same for counting noise alone
    budget                      the standard error that each source brings to the mean
    eta_error, correlation      the stated error of eta; the runs' correlation, if there is any
    comparison                  the linear estimates by name; None for one that does not apply
    warnings                    every reason found for doubt
    """

    read: tuple[str, ...]
    calibration: Calibration
    binned: Binned
    result: Result
    moments: Moments
    intervals: Intervals | None
    comparison: dict[str, Estimate | None]
    warnings: tuple[str, ...]
    total_intervals: Intervals | None = None
    budget: Budget | None = None
    eta_error: float = 0
    correlation: Correlation | None = None

    def __repr__(self) -> str:
        mean = f"mean {self.moments.mean:.4f}"
        if self.total_intervals:
            mean += " in [{:.4f}, {:.4f}]".format(*self.total_intervals.mean)
        return f"<Analysis: {mean}; {len(self.warnings)} warning(s); {self.result!r}>"


def standard_error(eta: Number, eta_error: Number) -> float:
    """The error of eta as a float, if it makes sense."""
    if not 0 <= (sigma := exact(eta_error, "the error of eta")) <= efficiency(eta) / 3:
        raise ValueError(
            f"the error of eta must lie between 0 and eta / 3 (2% is 0.02), not {short(sigma)}"
        )
    return float(sigma)


def _correlated(correlation: Correlation, where: str) -> str:
    return (
        f"successive runs are correlated in {where} (neighbours by {correlation.neighbours:.2f}), "
        f"so it takes {correlation.of_squares:.1f} of them to be worth one. The total intervals "
        "allow for that; but if the values sample a continuous trace, project it on a mode first"
    )


def analyse(
    data: Runs,
    eta: Number = 1,
    *,
    eta_error: Number = 0,
    calibration: Calibration | None = None,
    cutoff: int | None = None,
    bins: int | None = None,
    span: Sequence[Number] | None = None,
    exclude: Iterable[Sequence[Number]] = (),
    method: str = "newton",
    model: str = "exact",
    digits: int = 30,
    intervals: bool = False,
    compare: bool = False,
    progress: _Tell = lambda text: None,
    warn: _Tell = lambda text: None,
) -> Analysis:
    """Bin, reconstruct and diagnose some samples, a Histogram, or the Data that `read` gives.

    The settings are the command's flags, and `span` is --range. `progress` is told how far the
    work has got, and `warn` is given each warning as soon as it is known.
    """
    limits.require("the number of digits", digits, 1, limits.DIGITS)
    data, sigma, steps = as_data(data), standard_error(eta, eta_error), count(1)
    calibration, warnings = (calibration or Calibration()).for_unit(data.unit), list[str]()
    binned = prepare(
        data, eta, calibration=calibration, cutoff=cutoff, bins=bins, span=span, exclude=exclude
    )
    histogram, intervals = binned.histogram, intervals or sigma > 0
    limits.require_matrix(len(histogram.bins), binned.cutoff, digits)

    def note(*found: str) -> None:
        for warning in found:
            warnings.append(warning)
            warn(warning)

    note(*data.warnings, *calibration.warnings, *binned.warnings)
    if correlation := calibration.correlation or measure(data.values, float(calibration.gain)):
        note(
            _correlated(correlation, "the vacuum trace" if calibration.correlation else "the data")
        )
    if model == "paper" and (lost := sum(k for a, b, k in histogram.bins if b - a == math.inf)):
        note(f"model paper has no open-ended bins, and leaves out {short(lost)} runs")
    counted = isinstance(data.values, Samples) or not any(k % 1 for *_, k in histogram.bins)
    if (intervals or compare) and histogram.runs < 100 and not counted:
        note("the counts look normalised, and error bars need the true number of runs")
    result = reconstruct(
        histogram,
        eta,
        cutoff=binned.cutoff,
        method=method,
        model=model,
        digits=digits,
        progress=lambda: progress(f"{method}: iteration {next(steps)}"),
        row_progress=lambda row, rows: progress(f"matrix: row {row} of {rows}"),
    )
    doubts = diagnose(
        result,
        vacuum_runs=calibration.runs,
        inflation=max(correlation.of_values, correlation.of_squares) if correlation else 1,
        one_sided=is_one_sided(data),
        row_progress=lambda row, rows: progress(f"testing the cut-off: row {row} of {rows}"),
    )
    note(*doubts)
    comparison: dict[str, Estimate | None] = {}
    for name, estimator in _RIVALS.items() if compare else ():
        progress(name.replace("_", " "))
        try:
            comparison[name] = estimator(histogram, eta, cutoff=binned.cutoff)
        except ValueError as error:
            comparison[name] = None
            note(f"left out of the comparison: {error}")
    counting_only = total = budget = None
    if intervals:
        counting = Counting(result, progress)
        counting_only = as_intervals(counting.ends, result)
        total, budget = total_intervals(
            counting,
            eta_error=sigma,
            scale_error=calibration.scale_error,
            correlation=correlation,
            variances=binned.variances,
            progress=progress,
        )
    return Analysis(
        read=data.read,
        calibration=calibration,
        binned=binned,
        result=result,
        moments=moments(result.rho),
        intervals=counting_only,
        comparison=comparison,
        warnings=tuple(warnings),
        total_intervals=total,
        budget=budget,
        eta_error=sigma,
        correlation=correlation,
    )
