"""From data to the histogram and cut-off to fit, with defaults taken from the data."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import chain

from hml_reference import Bin, Histogram, Number, efficiency, whole
from hml_tools import converter, limits
from hml_tools.calibration import Calibration, unit_warnings
from hml_tools.histograms import Exact, merged, overlaps
from hml_tools.phase import phase_warnings
from hml_tools.samples import Runs, Samples, as_data
from hml_tools.survey import survey, unit_fault

__all__ = ["Binned", "prepare"]

_HIGHEST_DEFAULT_CUTOFF = 200


@dataclass(frozen=True)
class Binned:
    """What to fit, in the paper's units."""

    histogram: Histogram
    cutoff: int
    chosen: tuple[str, ...]  # which of "range", "bins" and "cutoff" came from the data
    excluded: tuple[tuple[Exact, Exact], ...]
    excluded_runs: Fraction
    warnings: tuple[str, ...]
    variances: dict[Exact, float] = field(default_factory=dict)  # of weighted counts, by left edge

    def __setstate__(self, fields: dict[str, object]) -> None:
        vars(self).update({"variances": {}} | fields)  # a pickle of version 1.0 has none


def stretch(ends: Sequence[Number], name: str, *, finite: bool) -> tuple[Exact, Exact]:
    """The two ends of --range or --exclude."""
    try:
        [(low, high, _)] = Histogram([(*ends, 1)]).bins
    except (TypeError, ValueError):
        found = " ".join(str(end).strip() for end in ends) if isinstance(ends, Iterable) else ends
        raise ValueError(f"{name} needs two numbers, the lower first, not {found}") from None
    for end in (low, high):
        if (finite or isinstance(end, Fraction)) and not -limits.EDGE < end < limits.EDGE:
            raise ValueError(f"the ends of {name} must be within the limit of {limits.EDGE:g}")
    return low, high


def _default_edges(
    reach: float, cutoff: int, bins: int | None, span: tuple[Exact, Exact] | None
) -> list[Exact]:
    """Round edges that cover the data, with more bins on each side than there are unknowns."""
    half = Fraction(max(math.ceil(2 * reach), 4), 2)
    low, high = map(Fraction, span or (-half, half))
    if bins is None:
        width = Fraction(1, 10)
        while min(half, high - low) / width < 1.25 * (cutoff + 1):
            width /= 2
        bins = min(math.ceil((high - low) / width), 5000)
    return [low + (high - low) * i / bins for i in range(bins + 1)]


def _between_levels(edge: Exact, level: float, step: float) -> Exact:
    """Move an edge to midway between two of the converter's levels.

    No count changes, but a bin then spans exactly the voltages that were rounded into it.
    """
    if abs(edge) == math.inf:
        return edge
    return round(Fraction(level + (math.ceil((edge - level) / step - 1e-6) - 0.5) * step), 9)


def _counted(
    samples: Samples, calibration: Calibration, edges: Iterable[Exact], power: int = 1
) -> list[Bin]:
    cuts = sorted(set(edges) - {-math.inf, math.inf})
    counts = map(Fraction, samples.counts([calibration.to_value(x) for x in cuts], power))
    return list(zip([-math.inf, *cuts], [*cuts, math.inf], counts))


def prepare(
    data: Runs,
    eta: Number = 1,
    *,
    calibration: Calibration | None = None,
    cutoff: int | None = None,
    bins: int | None = None,
    span: Sequence[Number] | None = None,
    exclude: Iterable[Sequence[Number]] = (),
) -> Binned:
    """Convert the units, bin, and exclude. `span` is --range; it and `exclude` are in x."""
    data, eta = as_data(data), efficiency(eta)
    values, calibration = data.values, (calibration or Calibration()).for_unit(data.unit)
    ends = None if span is None else stretch(span, "--range", finite=True)
    holes = [stretch(pair, "--exclude", finite=False) for pair in exclude]
    cutoff = None if cutoff is None else whole(cutoff, "the cut-off")
    bins = None if bins is None else whole(bins, "the number of bins", 1)
    limits.require("the cut-off", cutoff or 0, 0, limits.CUTOFF)
    limits.require("the number of bins", 1 if bins is None else bins, 1, limits.BINS)
    sampled = isinstance(values, Samples)
    defaults = {
        "range": sampled and not ends,
        "bins": sampled and not bins,
        "cutoff": cutoff is None,
    }

    level, step = converter.lattice(values) if isinstance(values, Samples) else (0.0, 0.0)
    level, step = float(calibration.to_x(level)), step * float(calibration.gain)
    seen = survey(values, calibration, holes)
    warnings = [*unit_warnings(data, calibration), *phase_warnings(data)]
    if fault := unit_fault(seen, calibration, cutoff, step):
        message, evident = fault
        if evident and (sampled or cutoff is None):  # a histogram and a cut-off are a posed problem
            raise ValueError(" ".join([message, *(f"(read {line})" for line in data.read[:1])]))
        warnings.append(message)
    if seen.strays:
        fence = math.ceil(seen.reach + 1)
        warnings.append(
            f"{seen.strays:.6g} outlier(s) lie far beyond the rest, and are in the fit; "
            f"--exclude -inf -{fence} --exclude {fence} inf would leave them out"
        )
    if cutoff is None:  # |n> reaches out to about x^2 = 2 eta n
        photons = Fraction(min(seen.reach, 100) ** 2) / (2 * eta)
        cutoff = min(math.ceil(photons) + 2, _HIGHEST_DEFAULT_CUTOFF)
        if photons > 2 * cutoff:
            warnings.append(
                f"the data reach to about {float(photons):.0f} photons, far above the cut-off "
                f"{cutoff}: check the calibration, and that these are quadratures"
            )

    variances = {}
    if isinstance(values, Samples):
        edges = _default_edges(seen.reach, cutoff, bins, ends)
        # Where bins would catch unequal numbers of levels, the comb would show above the noise.
        if step * math.sqrt(len(values) / 6) > edges[1] - edges[0]:
            move = partial(_between_levels, level=level, step=step)
            edges, holes = list(map(move, edges)), [(move(a), move(b)) for a, b in holes]
        rows = _counted(values, calibration, chain(edges, *holes))
        if values.weights:
            variances = {
                a: float(k) for a, _, k in _counted(values, calibration, chain(edges, *holes), 2)
            }
        rails = [float(calibration.to_x(rail)) for rail in converter.rails(values)]
        inside = [
            x for x in rails if edges[0] <= x < edges[-1] and not any(a <= x < b for a, b in holes)
        ]
        if inside:
            warnings.append(
                f"the signal looks clipped: samples pile up at x = {inside[0]:.4g}. Record with a "
                "wider range, or give a --range inside it, which counts them as lying beyond"
            )
    else:
        rows = [(calibration.to_x(a), calibration.to_x(b), k) for a, b, k in values.bins]
    kept = [row for row in rows if not overlaps(row[0], row[1], holes)]
    if not sampled and (ends or bins):
        kept = merged(kept, _default_edges(seen.reach, cutoff, bins or 1, ends), regroup=bool(bins))
    histogram = Histogram(kept)
    if defaults["cutoff"]:  # no more unknowns than bins, where mirror images count once
        distinct = {tuple(sorted(round(abs(float(x)), 9) for x in row[:2])) for row in kept}
        cutoff = min(cutoff, len(distinct) - 1)
    left_out = sum(k for _, _, k in rows) - histogram.runs
    chosen = tuple(name for name, default in defaults.items() if default)
    return Binned(histogram, cutoff, chosen, tuple(holes), left_out, tuple(warnings), variances)
