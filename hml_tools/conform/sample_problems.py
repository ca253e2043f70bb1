"""The problems of --unbinned, in which a solver is given the samples themselves."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

from hml_reference import Matrix, Number, bin_matrix, exact, simulate
from hml_tools.binning.unbinned import Points
from hml_tools.conform.problems import Choice, Makers, chosen, picker, random_state

_RANDOM_PROBLEMS = 4


class SampleProblem(NamedTuple):
    """The samples are short decimals, in the order of the runs."""

    samples: tuple[str, ...]
    eta: str
    cutoff: int

    @property
    def histogram(self) -> Points:
        """The samples, as the likelihood takes them."""
        return Points.of(Counter(exact(x) for x in self.samples))

    def text(self) -> str:
        """What a program is sent."""
        return "\n".join([f"{self.eta} {self.cutoff} {len(self.samples)}", *self.samples, ""])

    def arguments(self) -> tuple[list[float], float, int]:
        """What a function is called with."""
        return [float(x) for x in self.samples], float(self.eta), self.cutoff

    def rows(self) -> list[tuple[float, float]]:
        """The stretch of x that each row of the matrix belongs to, which is a single point."""
        return [(float(x), float(x)) for x in self.samples]

    def matrix(self, model: str, digits: int) -> Matrix:
        """The true A_n(x_i), with a row for each sample. Without bins there is only one model."""
        points = self.histogram
        rows = bin_matrix(points, self.eta, cutoff=self.cutoff, model="paper", digits=digits)
        row_at = dict(zip(points.centres(), rows))
        return [row_at[exact(x)] for x in self.samples]


def _simulated(
    state: str | Sequence[Number],
    *,
    eta: str,
    cutoff: int,
    runs: int = 400,
    mean: int = 1,
    seed: int = 0,
    decimals: int = 6,
    more: Sequence[str] = (),
) -> SampleProblem:
    """A simulated experiment, with `more` samples after it."""
    outcomes = simulate(state, mean=mean, eta=eta, runs=runs, seed=seed)
    return SampleProblem((*(f"{x:.{decimals}f}" for x in outcomes), *more), eta, cutoff)


def _boundary() -> SampleProblem:
    """The light is purer than eta allows, so the maximum is on the boundary."""
    return _simulated("fock", eta="0.8", cutoff=3)._replace(eta="0.6")


def _gaussian(variance: float, *, eta: str) -> SampleProblem:
    """A Gaussian's samples with no noise, at evenly spaced probabilities. The cut-off is 1."""
    gaussian = NormalDist(sigma=variance**0.5)
    quantiles = [gaussian.inv_cdf((i + 0.5) / 500) for i in range(500)]
    return SampleProblem(tuple(f"{x:.4f}" for x in quantiles), eta, cutoff=1)


def _twin(eta: str, seed: int = 0) -> SampleProblem:
    """For each seed the same samples, but with this eta."""
    return _mixed(eta="0.6", cutoff=2, runs=150, seed=seed)._replace(eta=eta)


def _random(seed: int, number: int) -> SampleProblem:
    """A state and a detector at random. So many samples always determine the maximum."""
    pick = picker(seed, number)
    state = random_state(pick)
    return _simulated(
        state,
        eta=f"{pick(50, 100) / 100:g}",
        cutoff=len(state) - 1 + pick(0, 2),
        runs=pick(50, 500),
        seed=pick(0, 10**6),
    )


_mixed = partial(_simulated, [0.2, 0.4, 0.1, 0.3])
_NAMED: dict[str, Callable[[], SampleProblem]] = {
    "small": partial(_mixed, eta="1", cutoff=3, runs=100),
    "cutoff-0": partial(_simulated, "coherent", eta="0.85", cutoff=0, runs=20),
    "few-runs": partial(_mixed, eta="0.9", cutoff=4, runs=12),
    "lossy": partial(_mixed, eta="0.7", cutoff=4),
    "repeats": partial(_mixed, eta="0.8", cutoff=4, runs=2000, decimals=1),
    "low-efficiency": partial(_simulated, "thermal", eta="0.3", cutoff=5, mean=2),
    "boundary": _boundary,
    "paper-squeezed": partial(_simulated, "squeezed", eta="0.85", cutoff=19, runs=2000, decimals=3),
    "far-left": partial(_mixed, eta="0.9", cutoff=4, more=["-7.75"]),
    "eta-half": partial(_mixed, eta="0.5", cutoff=3),
    "eta-four-decimals": partial(_mixed, eta="0.7349", cutoff=3, runs=2000, decimals=2),
    "eta-near-1": partial(_mixed, eta="0.9985", cutoff=3, runs=2000, decimals=2),
    "eta-near-0": partial(_gaussian, variance=0.515, eta="0.008"),
    "corner-vacuum": partial(_gaussian, variance=0.4, eta="0.8"),
    "corner-photon": partial(_gaussian, variance=1.5, eta="0.3"),
    # Each of these differs from the one before in a single thing, which a cache might overlook.
    "twin": partial(_twin, eta="0.85"),
    "twin-other-eta": partial(_twin, eta="0.6"),
    "twin-other-samples": partial(_twin, eta="0.6", seed=1),
}
_LARGE: dict[str, Callable[[], SampleProblem]] = {
    "many-runs": partial(_simulated, "thermal", eta="0.8", cutoff=12, runs=20_000, decimals=3),
    "cutoff-30": partial(_simulated, "coherent", eta="0.9", cutoff=30, mean=15, runs=1000),
}
_HARD: dict[str, Callable[[], SampleProblem]] = {
    "stray-count": partial(_mixed, eta="1", cutoff=6, more=["40"]),
    "ill-conditioned": partial(_simulated, "thermal", eta="0.05", cutoff=10),
}


def sample_problems(seed: int, choice: Choice) -> Makers:
    """The problems for a solver that uses no bins."""
    usual = dict(_NAMED)
    for number in range(1, _RANDOM_PROBLEMS + 1):
        usual[f"random-{number}"] = partial(_random, seed, number)
    return chosen(usual, large=_LARGE, hard=_HARD, choice=choice)
