"""`hml simulate`: write the samples or the histogram of a simulated experiment."""

import math
import re
from argparse import Namespace
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from hml_reference import Edge, Histogram, efficiency, exact, simulate
from hml_tools._common import limits
from hml_tools._common.aliases import Reporter
from hml_tools._common.printing import short
from hml_tools.binning import stretch
from hml_tools.cli.console import deliver
from hml_tools.reading.numerals import to_exact

_BLOCK = 10_000  # runs between two reports of progress

# The default histogram is the paper's, 100 bins on [-5, 5], widened for a bright state.
_LEAST_HALF_RANGE = 5
_BINS_PER_UNIT = 10
_DEVIATIONS = 3  # of x, on each side; the few runs beyond go to the open-ended bins
_MOST_DEFAULT_BINS = 1000  # a reconstruction takes time in proportion to the bins
_OPEN_BINS = 2  # they count towards the limit when the file is read


class _Light(NamedTuple):
    """What to simulate."""

    state: str | list[str]  # a name, or rho_0, rho_1, ...
    mean: str  # of a named state, as typed
    brightness: float  # a bound on the mean photon number, whatever the state


def run(settings: Namespace) -> int:
    """Simulate the runs and write them."""
    limits.require("the number of runs", settings.runs, 1, limits.SIMULATED_RUNS)
    if settings.samples and (settings.bins is not None or settings.range):
        raise ValueError("--bins and --range make a histogram, so they do not go with --samples")
    light = _light(settings.state, settings.mean)
    low, high = _span(settings, light)
    bins = _default_bins(low, high) if settings.bins is None else settings.bins
    limits.require("the number of bins", bins, 1, limits.BINS - _OPEN_BINS)

    def text(progress: Reporter) -> Iterable[str]:
        samples = simulate(
            light.state, mean=light.mean, eta=settings.eta, runs=settings.runs, seed=settings.seed
        )
        blocks = _in_blocks(samples, settings.runs, progress)
        if settings.samples:
            return ("".join(f"{x!r}\n" for x in block) for block in blocks)
        histogram = Histogram.from_samples(
            chain.from_iterable(blocks), bins=bins, low=low, high=high
        )
        return _csv_lines(histogram)

    deliver(settings.output, text)
    return 0


def _light(typed_state: str, typed_mean: str | None) -> _Light:
    """What STATE and --mean ask for, if it is within the limits."""
    state = typed_state.strip().lower()
    is_list = re.match(r"[-+.\d]", state)
    if not is_list:
        return _named_light(state, typed_mean or "1")
    if typed_mean is not None:
        raise ValueError("--mean goes with a named state, not with a listed distribution")
    return _listed_light(state)


def _named_light(name: str, mean: str) -> _Light:
    """A state such as "thermal". An unknown name or a negative mean is left for `simulate`."""
    photons = max(exact(mean, "--mean"), Fraction(0))
    most = limits.CUTOFF if name == "fock" else limits.SIMULATED_MEAN
    limits.require("the mean photon number", math.ceil(photons), 0, most)
    state = "squeezed" if re.fullmatch(r"squeezed[-_ ]vacuum", name) else name
    return _Light(state, mean, brightness=float(photons))


def _listed_light(listed: str) -> _Light:
    """A distribution such as "0.5,0,0.5" or "1/3; 2/3"."""
    rho = re.split(r"\s*[,;\s]\s*", listed)
    cutoff = len(rho) - 1
    limits.require("the cut-off of the list", cutoff, 0, limits.CUTOFF)
    for number in re.split(r"[,;/\s]+", listed):
        to_exact(number)  # refuses a number of absurd size
    return _Light(rho, mean="1", brightness=cutoff)


def _span(settings: Namespace, light: _Light) -> tuple[Edge, Edge]:
    """The ends of the finite bins: those of --range, or wide enough for the light."""
    variance = light.brightness * efficiency(settings.eta) + 0.5  # the vacuum's is 1/2
    half_range = max(_LEAST_HALF_RANGE, math.ceil(_DEVIATIONS * math.sqrt(variance)))
    return stretch(settings.range or (-half_range, half_range), "--range", finite=True)


def _default_bins(low: Edge, high: Edge) -> int:
    """Bins as wide as the paper's, unless there would be too many."""
    return min(math.ceil(_BINS_PER_UNIT * (high - low)), _MOST_DEFAULT_BINS)


def _in_blocks(samples: Iterator[float], runs: int, progress: Reporter) -> Iterator[list[float]]:
    """The samples a block at a time, with a report of progress before each."""
    for done in range(0, runs, _BLOCK):
        progress(f"simulating: {done / runs:.0%}")
        yield list(islice(samples, _BLOCK))


def _csv_lines(histogram: Histogram) -> Iterator[str]:
    """A histogram file. Edges and counts keep ten digits, or all of them if whole."""
    yield "left,right,count\n"
    for left, right, k in histogram.bins:
        yield f"{short(left)},{short(right)},{short(k)}\n"
