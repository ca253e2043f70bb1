"""The problems that a solver is given: named ones, and random ones that a seed fixes."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import count, pairwise
from typing import Any, NamedTuple, TypeAlias

from hml_reference import (
    Edge,
    Histogram,
    Matrix,
    Number,
    bin_matrix,
    dot,
    normalised,
    reconstruct,
    simulate,
)
from hml_tools._common.histograms import FloatBin, Stretch, finite_bins, in_floats, stretched
from hml_tools._common.printing import short

_RANDOM_PROBLEMS = 8
# Problems by name. Each is made only when its turn comes, since that takes a simulation.
Makers: TypeAlias = Mapping[str, Callable[[], Any]]


class Choice(NamedTuple):
    """Which problems to run: the usual ones, with the large or the hard too, or only one."""

    large: bool = False
    hard: bool = False
    only: str | None = None


class Problem(NamedTuple):
    """Every number is a decimal of at most ten digits, so that `text` states it exactly."""

    histogram: Histogram
    eta: str
    cutoff: int

    def text(self) -> str:
        """What a program is sent."""
        rows = [" ".join(map(short, row)) for row in self.histogram.bins]
        return "\n".join([f"{self.eta} {self.cutoff} {len(rows)}", *rows, ""])

    def arguments(self) -> tuple[list[FloatBin], float, int]:
        """What a function is called with."""
        return in_floats(self.histogram), float(self.eta), self.cutoff

    def rows(self) -> list[tuple[float, float]]:
        """The stretch of x that each row of the matrix belongs to."""
        return [(left, right) for left, right, _ in in_floats(self.histogram)]

    def matrix(self, model: str, digits: int) -> Matrix:
        """The true A_{nu n}."""
        return bin_matrix(self.histogram, self.eta, cutoff=self.cutoff, model=model, digits=digits)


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


def noise_free(rho: Sequence[float], *, eta: str, bins: Sequence[Stretch], runs: int) -> Problem:
    """The counts that so many runs in these bins are expected to give, rounded."""
    empty = Problem(Histogram((*ends, 1) for ends in bins), eta, cutoff=len(rho) - 1)
    A = [[float(entry) for entry in row] for row in empty.matrix("exact", digits=17)]
    p = normalised([dot(row, rho) for row in A])
    counts = [round(runs * p_nu) for p_nu in p]
    return empty._replace(histogram=Histogram((*ends, k) for ends, k in zip(bins, counts)))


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


def _corner_of_two(photons: int) -> Problem:
    """A Fock state that is a tenth too narrow, or too wide, for any mixture of |0> and |1>."""
    pure = _simulated("fock", mean=photons, eta="0.8", cutoff=1, edges=_grid(-4, 4, 16), runs=2000)
    factor = Fraction(11, 10) if photons else Fraction(9, 10)
    return pure._replace(histogram=stretched(pure.histogram, factor))


def _twin(eta: str, shift: Fraction = Fraction(0)) -> Problem:
    """The same counts each time, but with this eta, and with the inner edges moved by `shift`."""
    edges = _grid(-3, 3, 12)
    counts = [k for _, _, k in _mixed(eta="0.6", cutoff=2, edges=edges).histogram.bins]
    moved = [*edges[:2], *(edge + shift for edge in edges[2:-2]), *edges[-2:]]
    return Problem(Histogram((*ends, k) for ends, k in zip(pairwise(moved), counts)), eta, cutoff=2)


def _far_left() -> Problem:
    """One count so far to the left that a difference of tails near 1 is 0 in doubles."""
    near = _mixed(eta="0.9", cutoff=4, edges=[-8, -7.5, *_COARSE[1:]], runs=2000)
    _, *others = near.histogram.bins
    return near._replace(histogram=Histogram([("-inf", -8, 0), (-8, -7.5, 1), *others]))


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
    "far-left": _far_left,
    "eta-half": partial(_mixed, eta="0.5", cutoff=3, edges=_grid(-4, 4, 20)),
    "eta-four-decimals": partial(_mixed, eta="0.7349", cutoff=3, edges=_grid(-5, 5, 25), times=10),
    "eta-near-1": partial(_mixed, eta="0.9996", cutoff=3, edges=_grid(-5, 5, 50), times=10),
    "eta-near-0": partial(
        noise_free, [0.6, 0.4], eta="0.008", bins=list(pairwise(_grid(-3, 3, 30))), runs=10**6
    ),
    "corner-vacuum": partial(_corner_of_two, photons=0),
    "corner-photon": partial(_corner_of_two, photons=1),
    # Each of these differs from the one before in a single thing, which a cache might overlook.
    "twin": partial(_twin, eta="0.85"),
    "twin-other-eta": partial(_twin, eta="0.6"),
    "twin-other-edges": partial(_twin, eta="0.6", shift=Fraction(1, 8)),
}
_LARGE: dict[str, Callable[[], Problem]] = {  # but a careful program in doubles passes them
    "many-bins": partial(_thermal, eta="0.8", cutoff=12, edges=_grid(-5, 5, 1000)),
    "cutoff-30": partial(_coherent, eta="0.9", cutoff=30, edges=_grid(-8, 8, 160), mean=15),
    "cutoff-60": partial(_thermal, eta="0.95", cutoff=60, edges=_grid(-12, 12, 240), mean=12),
}
_HARD: dict[str, Callable[[], Problem]] = {  # doubles may not do, or the maximum is not unique
    "huge-counts": partial(_mixed, eta="0.8", cutoff=6, edges=_COARSE, times=10**11),
    "stray-count": _stray_count,
    "ill-conditioned": partial(_thermal, eta="0.05", cutoff=10, edges=_grid(-5, 5, 40), times=100),
    "undetermined": partial(_thermal, eta="1", cutoff=8, edges=_grid(-2, 2, 4), runs=1000),
    "bright": partial(_coherent, eta="0.9", cutoff=60, edges=_grid(-12, 12, 160), mean=25),
}


def picker(seed: int, number: int) -> Callable[[int, int], int]:
    """A source of whole numbers from low to high, for one random problem."""
    uniform = random.Random(1000 * seed + number).random  # the same in every Python
    return lambda low, high: low + int(uniform() * (high - low + 1))


def random_state(pick: Callable[[int, int], int]) -> list[Fraction]:
    """A distribution over two to seven photon numbers."""
    weights = [pick(0, 9) * pick(0, 1) for _ in range(pick(2, 7))]  # about half of them are 0
    weights[0] += 1  # but never all
    return [Fraction(weight, sum(weights)) for weight in weights]


def _drawn(pick: Callable[[int, int], int], attempt: int) -> Problem:
    """A state, bins and a detector at random. The order of the draws fixes what a seed gives."""
    state = random_state(pick)
    edges: list[Edge] = sorted({Fraction(pick(-90, 90), 20) for _ in range(pick(30, 60))})
    has_tails = pick(0, 2) > 0
    return _simulated(
        state,
        edges=[-math.inf, *edges, math.inf] if has_tails else edges,
        eta=f"{pick(50, 100) / 100:g}",
        cutoff=len(state) - 1 + pick(0, 2),
        runs=10 ** pick(2, 4),
        seed=attempt + pick(0, 10**6),
    )


def _is_determined(problem: Problem, model: str) -> bool:
    """Whether a problem has one maximum."""
    best = reconstruct(problem.histogram, problem.eta, cutoff=problem.cutoff, model=model, digits=3)
    return best.digits > 0


def _random(seed: int, number: int) -> Problem:
    """The first problem drawn whose maximum is determined under both models."""
    pick = picker(seed, number)
    draws = (_drawn(pick, attempt) for attempt in count())
    return next(p for p in draws if _is_determined(p, "exact") and _is_determined(p, "paper"))


def chosen(usual: Makers, *, large: Makers, hard: Makers, choice: Choice) -> Makers:
    """The problems that were asked for."""
    makers = dict(usual)
    if choice.large or choice.only:
        makers |= large
    if choice.hard or choice.only:
        makers |= hard
    if not choice.only:
        return makers
    require_known(choice.only, makers)
    return {choice.only: makers[choice.only]}


def require_known(name: object, makers: Makers) -> None:
    """Refuse a name that no problem has."""
    if name not in list(makers):
        raise ValueError(f"no problem is named {name!r}; there are {', '.join(makers)}")


def for_model(problem: Problem, model: str) -> Problem:
    """Model "paper" is given no open-ended bins."""
    if model == "exact":
        return problem
    return problem._replace(histogram=Histogram(finite_bins(problem.histogram.bins)))


def binned_problems(seed: int, choice: Choice) -> Makers:
    """The problems for a whole solver, before `for_model`."""
    usual = dict(_NAMED)
    for number in range(1, _RANDOM_PROBLEMS + 1):
        usual[f"random-{number}"] = partial(_random, seed, number)
    return chosen(usual, large=_LARGE, hard=_HARD, choice=choice)
