"""Total intervals, with every known error in them. Each end is found in three steps:

1. counting.py finds it for counting noise alone.
2. scatter.py says by what factor correlation and weights raise the variance at that end. The runs
   then count as fewer, by that factor.
3. settings.py finds the end again with those fewer runs, and with eta and the scale free to move
   within their errors.
"""

import math
from dataclasses import dataclass

from hml_reference import Edge, Vector
from hml_tools.aliases import Tell
from hml_tools.chance import Z95
from hml_tools.correlation import Correlation
from hml_tools.intervals.counting import Counting, Ends, Intervals, as_intervals
from hml_tools.intervals.ends import negated
from hml_tools.intervals.pricing import End
from hml_tools.intervals.scatter import Scatter
from hml_tools.intervals.settings import UncertainSettings
from hml_tools.moments import moments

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
    progress: Tell,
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
    return as_intervals(ends, counting.result), _budget(counting, scatter, relative_errors)


def _widened(
    counted: list[Ends], scatter: Scatter, settings: UncertainSettings, progress: Tell
) -> list[Ends]:
    """Steps 2 and 3, for both ends of every quantity."""

    def total_end(c: Vector, end: End) -> End:
        if end.value <= min(c):  # it can go no lower
            return end
        inflation = scatter.by_correlation(end) * scatter.by_weights(end)
        rounded = _INFLATION_STEP ** round(math.log(inflation, _INFLATION_STEP))
        return settings.lowest(c, end, rounded)

    totals = []
    for number, (c, low, negated_high) in enumerate(counted, 1):
        progress(f"total interval {number} of {len(counted)}")
        totals.append(Ends(c, total_end(c, low), total_end(negated(c), negated_high)))
    return totals


def _budget(counting: Counting, scatter: Scatter, relative_errors: dict[str, float]) -> Budget:
    """A separate, linear estimate: the mean is (<x^2> - 1/2) / eta, whence each derivative."""
    *_, of_mean, _ = counting.ends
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
