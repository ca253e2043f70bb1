"""Tests of whether a result can be trusted, each at a nominal significance level of 1e-3.

So good data should fail each at most about once in a thousand experiments.

    chi_square   Pearson's test of the goodness of fit, and tests of symmetry in x
    cutoff       a likelihood-ratio test of the cut-off

This module runs them. It also warns if there are fewer distinct bins than unknowns.
"""

import math

from hml_reference import Result, RowProgress, require_type
from hml_tools._common.limits import positive_count
from hml_tools.diagnostics.chi_square import (
    as_cells,
    at_other_scales,
    expected_counts,
    lopsided,
    poor_fit,
)
from hml_tools.diagnostics.cutoff import CRITICAL_GAIN, cutoff_gain

__all__ = ["cutoff_gain", "diagnose", "expected_counts"]


def diagnose(
    result: Result,
    *,
    vacuum_runs: float = math.inf,
    inflation: float = 1,
    one_sided: bool = False,
    row_progress: RowProgress | None = None,
) -> list[str]:
    """The warnings that a result deserves.

    `vacuum_runs` is the length of the calibration trace. Correlation makes the runs worth fewer,
    by the factor `inflation`. `one_sided` says that the phases favour one side of x = 0, which
    explains a lopsided histogram. `row_progress` follows the matrix that tests the cut-off.
    """
    require_type(result, Result, "the result")
    vacuum_runs = positive_count(vacuum_runs, "the vacuum runs")
    inflation = positive_count(inflation, "the inflation")
    cells = as_cells(result, inflation)
    offset_variance = 0.5 * inflation / vacuum_runs  # of the vacuum trace's mean
    scale_error = math.sqrt(min(offset_variance, 1))  # relative; for the vacuum the two agree
    found = [
        _not_converged(result),
        _undetermined(result),
        _low_cutoff(result, inflation, row_progress),
        poor_fit(cells, at_other_scales(result, inflation, scale_error)),
        None if one_sided else lopsided(cells, offset_variance),
    ]
    return [warning for warning in found if warning]


def _not_converged(result: Result) -> str | None:
    """The warning for a search that ended with a large gap."""
    if result.converged:
        return None
    advice = "" if result.method == "newton" else "; try --method newton"
    return (
        f"not converged: {result.reason}{advice}. This rho may be short of the maximum, and so may "
        "fit even good data badly"
    )


def _undetermined(result: Result) -> str | None:
    """The warning for bins that leave rho open, or may do so."""
    if result.reason.startswith("not determined"):  # one of the reasons that Result documents
        return f"rho is {result.reason}, so no digits are claimed"
    # Rows that agree at both ends to ten digits are those of one bin, or of its mirror image.
    distinct = len({f"{float(row[0]):.9e} {float(row[-1]):.9e}" for row in result.matrix})
    if distinct < len(result.rho):
        return (
            f"too few bins: {distinct} distinct ones (mirror images count once) may not determine "
            f"{len(result.rho)} unknowns; use finer bins or a lower --cutoff"
        )
    return None


def _low_cutoff(result: Result, inflation: float, row_progress: RowProgress | None) -> str | None:
    """The warning for light that has more photons than the cut-off lets it."""
    gain = cutoff_gain(result, row_progress)
    if gain < CRITICAL_GAIN * inflation:
        return None
    return (
        f"the cut-off {len(result.rho) - 1} is too low: five more photon numbers raise the "
        f"log-likelihood by {gain:.4g}; raise --cutoff, or check the calibration if so many "
        "photons are a surprise"
    )
