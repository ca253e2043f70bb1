"""The problems that a solver is given: named ones, and random ones that a seed fixes."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import count, pairwise
from typing import NamedTuple

from hml_reference import Edge, Histogram, Number, reconstruct, simulate, whole
from hml_tools.histograms import finite_bins
from hml_tools.printing import short

_RANDOM_PROBLEMS = 8


class Problem(NamedTuple):
    """Every number is a decimal of at most ten digits, so that `text` states it exactly."""

    histogram: Histogram
    eta: str
    cutoff: int

    def text(self) -> str:
        """What a program is sent."""
        rows = [" ".join(map(short, row)) for row in self.histogram.bins]
        return "\n".join([f"{self.eta} {self.cutoff} {len(rows)}", *rows, ""])


def _grid(low: int, high: int, bins: int) -> list[Edge]:
    """The edges of equal bins, with an open-ended one on each side."""
    inner = [low + Fraction((high - low) * i, bins) for i in range(bins + 1)]
    return [-math.inf, *inner, math.inf]


def _simulated(
    state: str | Sequence[Number],
    *,
    eta: str,
    cutoff: int,
    edges: Sequence[Edge],
    runs: int = 20_000,
    mean: int = 1,
    seed: int = 0,
    times: int = 1,
) -> Problem:
    """A simulated experiment. Each run counts so many `times`; one outside the edges is lost."""
    cuts = [float(edge) for edge in edges]
    counts = [0] * (len(edges) + 1)
    for x in simulate(state, mean=mean, eta=eta, runs=runs, seed=seed):
        counts[bisect_right(cuts, x)] += times
    bins = [(left, right, k) for (left, right), k in zip(pairwise(edges), counts[1:])]
    return Problem(Histogram(bins), eta, cutoff)


_MIXED = [0.2, 0.4, 0.1, 0.3]
_mixed = partial(_simulated, _MIXED)
_coherent = partial(_simulated, "coherent")
_thermal = partial(_simulated, "thermal")
_PAPER = _grid(-5, 5, 100)
_COARSE = _grid(-5, 5, 20)
_UNEVEN = [Fraction(i, 10) for i in (-40, -26, -17, -11, -5, -3, 0, 1, 4, 8, 14, 20, 29, 45)]


def _selected_bins() -> Problem:
    """No tails, and a hole from 0.5 to 1.5."""
    whole_range = _mixed(eta="0.85", cutoff=5, edges=_grid(-3, 3, 30)[1:-1])
    bins = whole_range.histogram.bins
    kept = [(left, right, k) for left, right, k in bins if right <= 0.5 or left >= 1.5]
    return whole_range._replace(histogram=Histogram(kept))


def _boundary() -> Problem:
    """The light is purer than eta allows, so the maximum is the corner (0, 1, 0, 0)."""
    return _simulated("fock", eta="0.7", cutoff=3, edges=_grid(-4, 4, 32))._replace(eta="0.6")


def _stray_count() -> Problem:
    """One count so far out that its probability underflows a double."""
    near = _mixed(eta="1", cutoff=6, edges=_COARSE[:-1])
    return near._replace(histogram=Histogram([*near.histogram.bins, (40, 41, 1)]))


_NAMED: dict[str, Callable[[], Problem]] = {
    "small": partial(_mixed, eta="1", cutoff=3, edges=_COARSE, runs=2000),
    "cutoff-0": partial(_coherent, eta="0.85", cutoff=0, edges=_COARSE, runs=500),
    "few-runs": partial(_mixed, eta="0.9", cutoff=4, edges=_grid(-4, 4, 40), runs=40),
    "many-runs": partial(_mixed, eta="0.8", cutoff=4, edges=_grid(-5, 5, 40), times=500),
    "heavy-tails": partial(_thermal, eta="0.75", cutoff=4, edges=_grid(-2, 2, 20)),
    "uneven-bins": partial(_mixed, eta="0.7", cutoff=3, edges=[-math.inf, *_UNEVEN, math.inf]),
    "selected-bins": _selected_bins,
    "one-side": partial(_coherent, eta="0.9", cutoff=4, edges=_grid(0, 4, 20)[1:]),
    "low-efficiency": partial(_thermal, eta="0.3", cutoff=5, edges=_grid(-4, 4, 32), mean=2),
    "boundary": _boundary,
    "paper-coherent": partial(_coherent, eta="0.85", cutoff=19, edges=_PAPER, runs=100_000),
    "paper-squeezed": partial(
        _simulated, "squeezed", eta="0.85", cutoff=19, edges=_PAPER, runs=100_000
    ),
}
_HARD: dict[str, Callable[[], Problem]] = {  # doubles may not do, or the maximum is not unique
    "huge-counts": partial(_mixed, eta="0.8", cutoff=6, edges=_COARSE, times=10**11),
    "stray-count": _stray_count,
    "ill-conditioned": partial(_thermal, eta="0.05", cutoff=10, edges=_grid(-5, 5, 40), times=100),
    "undetermined": partial(_thermal, eta="1", cutoff=8, edges=_grid(-2, 2, 4), runs=1000),
    "bright": partial(_coherent, eta="0.9", cutoff=60, edges=_grid(-12, 12, 160), mean=25),
}


def _drawn(pick: Callable[[int, int], int], attempt: int) -> Problem:
    """A state, bins and a detector at random. The order of the draws fixes what a seed gives."""
    states = pick(2, 7)
    weights = [pick(0, 9) * pick(0, 1) for _ in range(states)]  # about half of them are 0
    weights[0] += 1  # but never all
    edges: list[Edge] = sorted({Fraction(pick(-90, 90), 20) for _ in range(pick(30, 60))})
    has_tails = pick(0, 2) > 0
    return _simulated(
        [Fraction(weight, sum(weights)) for weight in weights],
        edges=[-math.inf, *edges, math.inf] if has_tails else edges,
        eta=f"{pick(50, 100) / 100:g}",
        cutoff=states - 1 + pick(0, 2),
        runs=10 ** pick(2, 4),
        seed=attempt + pick(0, 10**6),
    )


def _is_determined(problem: Problem, model: str) -> bool:
    """Whether a problem has one maximum."""
    best = reconstruct(problem.histogram, problem.eta, cutoff=problem.cutoff, model=model, digits=3)
    return best.digits > 0


def _random(seed: int, number: int) -> Problem:
    """The first problem drawn whose maximum is determined under both models."""
    uniform = random.Random(1000 * seed + number).random  # the same in every Python

    def pick(low: int, high: int) -> int:
        return low + int(uniform() * (high - low + 1))

    draws = (_drawn(pick, attempt) for attempt in count())
    return next(p for p in draws if _is_determined(p, "exact") and _is_determined(p, "paper"))


def problems(
    model: str = "exact", seed: int = 0, hard: bool = False, only: str | None = None
) -> Iterator[tuple[str, Problem]]:
    """Each problem with its name. Model "paper" is given no open-ended bins."""
    if model not in ("exact", "paper"):
        raise ValueError(f"model must be 'exact' or 'paper', not {model!r}")
    makers = dict(_NAMED)
    for number in range(1, _RANDOM_PROBLEMS + 1):
        makers[f"random-{number}"] = partial(_random, whole(seed, "seed"), number)
    if hard or only:
        makers |= _HARD
    if only and only not in list(makers):
        raise ValueError(f"no problem is named {only!r}; there are {', '.join(makers)}")
    for name in [only] if only else makers:
        problem = makers[name]()
        if model == "paper":
            problem = problem._replace(histogram=Histogram(finite_bins(problem.histogram.bins)))
        yield name, problem
