"""`hml simulate`: write the samples or the histogram of a simulated experiment."""

import math
import re
from argparse import Namespace
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice

from hml_reference import Histogram, efficiency, exact, simulate
from hml_tools import limits
from hml_tools.binning import stretch
from hml_tools.cli.console import Progress, deliver
from hml_tools.printing import short
from hml_tools.reading.numerals import to_exact


def _csv_lines(histogram: Histogram) -> Iterator[str]:
    """A histogram file. Edges and counts keep ten digits, or all of them if whole."""
    yield "left,right,count\n"
    for row in histogram.bins:
        yield ",".join(map(short, row)) + "\n"


def _state(settings: Namespace) -> tuple[str | list[str], str, float]:
    """The state and mean to simulate, and a bound on the mean whatever the state."""
    name = settings.state.strip().lower()
    if re.match(r"[-+.\d]", name):
        if settings.mean is not None:
            raise ValueError("--mean goes with a named state, not with a listed distribution")
        rho = re.split(r"\s*[,;\s]\s*", name)
        limits.require("the cut-off of the list", len(rho) - 1, 0, limits.CUTOFF)
        for part in re.split(r"[,;/\s]+", name):
            to_exact(part)  # refuses a number of absurd size
        return rho, "1", len(rho) - 1
    mean = settings.mean or "1"
    photons = max(exact(mean, "--mean"), Fraction(0))
    most = limits.CUTOFF if name == "fock" else limits.SIMULATED_MEAN
    limits.require("the mean photon number", math.ceil(photons), 0, most)
    return re.sub(r"^squeezed[-_ ]vacuum$", "squeezed", name), mean, float(photons)


def run(settings: Namespace) -> int:
    limits.require("the number of runs", settings.runs, 1, limits.SIMULATED_RUNS)
    if settings.samples and (settings.bins is not None or settings.range):
        raise ValueError("--bins and --range make a histogram, so they do not go with --samples")
    state, mean, photons = _state(settings)
    half = max(5, math.ceil(3 * math.sqrt(photons * efficiency(settings.eta) + 0.5)))
    low, high = stretch(settings.range or (-half, half), "--range", finite=True)
    bins = min(math.ceil(10 * (high - low)), 1000) if settings.bins is None else settings.bins
    limits.require("the number of bins", bins, 1, limits.BINS - 2)

    def blocks(samples: Iterator[float], progress: Progress) -> Iterator[list[float]]:
        for done in range(0, settings.runs, 10_000):
            progress(f"simulating: {done / settings.runs:.0%}")
            yield list(islice(samples, 10_000))

    def make(progress: Progress) -> Iterable[str]:
        runs, seed = settings.runs, settings.seed
        found = blocks(simulate(state, mean=mean, eta=settings.eta, runs=runs, seed=seed), progress)
        if settings.samples:
            return ("".join(f"{x!r}\n" for x in block) for block in found)
        samples = (x for block in found for x in block)
        return _csv_lines(Histogram.from_samples(samples, bins=bins, low=low, high=high))

    return deliver(settings.output, make)
