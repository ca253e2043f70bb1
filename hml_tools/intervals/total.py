"""Profile-likelihood intervals with every known error in them. Each bound takes three steps:

1. counting.py finds it for counting noise alone.
2. variance_inflation.py gives the variance inflation, the factor by which autocorrelation and weights raise
   the variance at that bound. The effective number of runs is smaller by that factor.
3. nuisance_parameters.py finds the bound again with those fewer runs, and with eta and the scale as nuisance
   parameters, free to move within their errors.
"""

import math
from dataclasses import dataclass

from hml_reference import Edge
from hml_tools._common.aliases import Reporter
from hml_tools._common.significance import Z95
from hml_tools.intervals.counting import AllEnds, Counting, Ends, Intervals, may_be_vacuum
from hml_tools.intervals.lagrange_multiplier import End
from hml_tools.intervals.linear_bounds import Quantity
from hml_tools.intervals.nuisance_parameters import UncertainSettings
from hml_tools.intervals.variance_inflation import Scatter
from hml_tools.moments import moments
from hml_tools.samples.autocorrelation import Correlation

_INFLATION_STEP = 1.05  # factors are rounded to its powers, so that many ends can share a region


@dataclass(frozen=True)
class Budget:
    """The standard error that each source brings to the mean photon number. Squares add."""

    counting: float
    correlation: float
    vacuum: float
    eta: float


def total_intervals(
    counting: Counting,
    *,
    eta_error: float,
    scale_error: float,
    correlation: Correlation | None,
    variances: dict[Edge, float],
    progress: Reporter,
) -> tuple[Intervals, Budget]:
    """The total intervals, and where the mean's error comes from.

    The error of eta is absolute, and that of the scale is relative. `variances` are those of
    weighted counts, by the left edge of their bin.
    """
    scatter = Scatter(counting, correlation, variances)
    relative_errors = {"eta": eta_error / float(counting.result.eta), "scale": scale_error}
    uncertain = {name: sigma for name, sigma in relative_errors.items() if sigma}
    ends = counting.ends
    if uncertain or correlation or variances:
        ends = _widened(ends, scatter, UncertainSettings(counting, uncertain), progress)
    return ends.intervals(counting.result), _budget(counting, scatter, relative_errors)


def _widened(
    counted: AllEnds, scatter: Scatter, settings: UncertainSettings, progress: Reporter
) -> AllEnds:
    """Steps 2 and 3, for both ends of every quantity."""

    def total_end(quantity: Quantity, end: End) -> End:
        if end.value <= quantity.extreme:  # it can go no lower
            return end
        inflation = scatter.by_correlation(end) * scatter.by_weights(end)
        rounded = _INFLATION_STEP ** round(math.log(inflation, _INFLATION_STEP))
        return settings.lowest(quantity, end, rounded)

    def total_ends(ends: Ends) -> Ends:
        quantity, low, negated_high = ends
        return Ends(quantity, total_end(quantity, low), total_end(quantity.negated(), negated_high))

    linear = [*counted.entries, counted.mean, counted.parity]
    totals = []
    for number, ends in enumerate(linear, 1):
        progress(f"total interval {number} of {len(linear)}")
        totals.append(total_ends(ends))
    *entries, mean, parity = totals
    progress("total intervals of Q and g2")
    figures = [] if may_be_vacuum(mean) else [total_ends(ends) for ends in counted.figures]
    return AllEnds(entries, mean, parity, figures)


def _budget(counting: Counting, scatter: Scatter, relative_errors: dict[str, float]) -> Budget:
    """A separate, linear estimate: the mean is (<x^2> - 1/2) / eta, whence each derivative."""
    of_mean = counting.ends.mean
    upper_end = of_mean.negated_high
    width = abs(upper_end.value + of_mean.low.value)
    noise = width / (2 * Z95) * math.sqrt(scatter.by_weights(upper_end))
    mean = moments(counting.result.rho).mean
    return Budget(
        counting=noise,
        correlation=noise * math.sqrt(scatter.by_correlation(upper_end) - 1),
        vacuum=(2 * mean + 1 / float(counting.result.eta)) * relative_errors["scale"],
        eta=mean * relative_errors["eta"],
    )
