"""The problems that a solver is given: named ones, and random ones that a seed fixes."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import count, pairwise
from typing import Any, NamedTuple

from hml_reference import Histogram, reconstruct, simulate, whole
from hml_tools.histograms import Exact
from hml_tools.printing import short

_RANDOM = 8


class Problem(NamedTuple):
    """Every number is a decimal of at most ten digits, so that `text` states it exactly."""

    histogram: Histogram
    eta: str
    cutoff: int

    def text(self) -> str:
        """What a program is sent."""
        rows = [" ".join(map(short, row)) for row in self.histogram.bins]
        return "\n".join([f"{self.eta} {self.cutoff} {len(rows)}", *rows, ""])


def _grid(low: int, high: int, bins: int) -> list[Exact]:
    inner = (low + Fraction((high - low) * i, bins) for i in range(bins + 1))
    return [-math.inf, *inner, math.inf]


def _posed(
    state: Any,
    eta: str,
    cutoff: int,
    edges: list[Exact],
    runs: int = 20_000,
    *,
    keep: Callable[[Exact, Exact], bool] = lambda left, right: True,
    times: int = 1,
    more: tuple[tuple[Exact, Exact, int], ...] = (),
    **light: Any,
) -> Problem:
    """A simulated experiment, its counts multiplied by `times`, with `more` bins beside them."""
    counts, cuts = [0] * (len(edges) + 1), list(map(float, edges))
    for x in simulate(state, eta=eta, runs=runs, **light):
        counts[bisect_right(cuts, x)] += times
    bins = [(*ends, k) for ends, k in zip(pairwise(edges), counts[1:]) if keep(*ends)]
    return Problem(Histogram([*bins, *more]), eta, cutoff)


_MIXED, _PAPER, _COARSE = [0.2, 0.4, 0.1, 0.3], _grid(-5, 5, 100), _grid(-5, 5, 20)
_UNEVEN = [Fraction(i, 10) for i in (-40, -26, -17, -11, -5, -3, 0, 1, 4, 8, 14, 20, 29, 45)]
_NAMED: dict[str, Callable[[], Problem]] = {
    "small": partial(_posed, _MIXED, "1", 3, _COARSE, 2000),
    "cutoff-0": partial(_posed, "coherent", "0.85", 0, _COARSE, 500),
    "few-runs": partial(_posed, _MIXED, "0.9", 4, _grid(-4, 4, 40), 40),
    "many-runs": partial(_posed, _MIXED, "0.8", 4, _grid(-5, 5, 40), times=500),
    "heavy-tails": partial(_posed, "thermal", "0.75", 4, _grid(-2, 2, 20)),
    "uneven-bins": partial(_posed, _MIXED, "0.7", 3, [-math.inf, *_UNEVEN, math.inf]),
    "selected-bins": partial(
        _posed, _MIXED, "0.85", 5, _grid(-3, 3, 30)[1:-1], keep=lambda a, b: b <= 0.5 or a >= 1.5
    ),
    "one-side": partial(_posed, "coherent", "0.9", 4, _grid(0, 4, 20)[1:]),
    "low-efficiency": partial(_posed, "thermal", "0.3", 5, _grid(-4, 4, 32), mean=2),
    # The light is purer than eta allows, so the maximum is the corner (0, 1, 0, 0).
    "boundary": lambda: _posed("fock", "0.7", 3, _grid(-4, 4, 32))._replace(eta="0.6"),
    "paper-coherent": partial(_posed, "coherent", "0.85", 19, _PAPER, 100_000),
    "paper-squeezed": partial(_posed, "squeezed", "0.85", 19, _PAPER, 100_000),
}
_HARD: dict[str, Callable[[], Problem]] = {  # doubles may not do, or the maximum is not unique
    "huge-counts": partial(_posed, _MIXED, "0.8", 6, _COARSE, times=10**11),
    "stray-count": partial(_posed, _MIXED, "1", 6, _COARSE[:-1], more=((40, 41, 1),)),
    "ill-conditioned": partial(_posed, "thermal", "0.05", 10, _grid(-5, 5, 40), times=100),
    "undetermined": partial(_posed, "thermal", "1", 8, _grid(-2, 2, 4), 1000),
    "bright": partial(_posed, "coherent", "0.9", 60, _grid(-12, 12, 160), mean=25),
}


def _random(seed: int, number: int) -> Problem:
    """Draw a state, a detector and bins until the maximum is determined under both models."""
    uniform = random.Random(1000 * seed + number).random  # the same in every Python

    def pick(low: int, high: int) -> int:
        return low + int(uniform() * (high - low + 1))

    for attempt in count():
        weights = [pick(0, 9) * pick(0, 1) + (n == 0) for n in range(pick(2, 7))]
        state = [Fraction(weight, sum(weights)) for weight in weights]
        cuts = sorted({Fraction(pick(-90, 90), 20) for _ in range(pick(30, 60))})
        edges = [-math.inf, *cuts, math.inf] if pick(0, 2) else cuts
        posed = f"{pick(50, 100) / 100:g}", len(state) - 1 + pick(0, 2), edges, 10 ** pick(2, 4)
        problem = _posed(state, *posed, seed=attempt + pick(0, 10**6))
        solve = partial(
            reconstruct, problem.histogram, problem.eta, cutoff=problem.cutoff, digits=3
        )
        if solve().digits and solve(model="paper").digits:
            break
    return problem


def problems(
    model: str = "exact", seed: int = 0, hard: bool = False, only: str | None = None
) -> Iterator[tuple[str, Problem]]:
    """Each problem with its name. Model "paper" is given no open-ended bins."""
    if model not in ("exact", "paper"):
        raise ValueError(f"model must be 'exact' or 'paper', not {model!r}")
    drawn = {f"random-{i}": partial(_random, whole(seed, "seed"), i) for i in range(1, _RANDOM + 1)}
    makers = _NAMED | drawn | (_HARD if hard or only else {})
    if only and only not in makers:
        raise ValueError(f"no problem is named {only!r}; there are {', '.join(makers)}")
    for name in [only] if only else makers:
        problem = makers[name]()
        if model == "paper":
            finite = (row for row in problem.histogram.bins if row[1] - row[0] < math.inf)
            problem = problem._replace(histogram=Histogram(finite))
        yield name, problem
