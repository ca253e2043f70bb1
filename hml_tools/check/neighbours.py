"""The problems that a solver with a common fault solves, in place of the one posed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from hml_reference import Bin, Histogram, Likelihood, Result, Vector, bin_matrix
from hml_tools.histograms import finite_bins


class Neighbour(NamedTuple):
    """Another problem, and the ways in which it differs from the one posed."""

    differences: tuple[str, ...]
    likelihood: Likelihood
    prints_q: bool = False  # the solver printed its q, and did not turn that into rho

    def rho(self, answer: Vector) -> Vector:
        """The distribution that an answer stands for in this problem."""
        entries = answer[: len(self.likelihood.s)]
        return self.likelihood.rho(entries) if self.prints_q else entries


class _Treatment(NamedTuple):
    """How the bins enter a likelihood."""

    rule: str  # for a bin's probability: "integral" or "midpoint"
    conditioned: bool  # on a run's landing in one of the bins
    dropped: str  # which bins: "none", "tails" or "empty"


_MODELS = {
    "exact": _Treatment("integral", conditioned=True, dropped="none"),
    "paper": _Treatment("midpoint", conditioned=False, dropped="tails"),
}
_MODEL_RULES = {"exact": "bin integrals", "paper": "midpoint rule on the finite bins"}
_IN_WORDS = {  # each value of each field of a treatment
    "integral": "each bin integrated exactly",
    "midpoint": "the midpoint rule in place of the bin integrals",
    True: "the likelihood conditioned on the bins given",
    False: "no conditioning on the bins given",
    "none": "the open-ended bins kept",
    "tails": "the open-ended bins (the tails) dropped",
    "empty": "the empty bins dropped",
}


def neighbours(data: Histogram, best: Result, *, ends_in_zero: bool) -> Iterator[Neighbour]:
    """Every neighbour of the problem that `best` solves. `data` has all the bins, used or not.

    A lower cut-off is among them only for an answer that `ends_in_zero`, as a padded one does.
    """
    yield from _other_units(best)
    yield from _other_efficiencies(best)
    yield from _other_treatments(data, best)
    if ends_in_zero and len(best.rho) > 1:
        yield _lower_cutoff(best)
    yield Neighbour(("q in place of rho: divide by s_n",), Likelihood.of(best), prints_q=True)


def _other_units(best: Result) -> Iterator[Neighbour]:
    """The edges, as a solver with another convention for x takes them."""
    for variance in (Fraction(1, 4), Fraction(1)):
        factor = Fraction(math.sqrt(1 / (2 * variance)))
        bins = [(left * factor, right * factor, k) for left, right, k in best.histogram.bins]
        likelihood = Likelihood(Histogram(bins), best.eta, len(best.rho) - 1, best.model)
        yield Neighbour((f"a vacuum variance of {variance} in place of 1/2",), likelihood)


def _other_efficiencies(best: Result) -> Iterator[Neighbour]:
    """What is commonly put for eta."""
    if best.eta == 1:
        return
    others = {
        "eta squared": best.eta**2,
        "the square root of eta": math.sqrt(best.eta),
        "eta ignored": 1,
        "1 - eta in place of eta": 1 - best.eta,
    }
    for name, eta in others.items():
        yield Neighbour((name,), Likelihood(best.histogram, eta, len(best.rho) - 1, best.model))


def _lower_cutoff(best: Result) -> Neighbour:
    """The problem without its last Fock state."""
    cutoff = len(best.rho) - 2
    matrix = [row[:-1] for row in best.matrix]
    name = f"cut-off {cutoff}: it is one entry short, for the cut-off is inclusive"
    return Neighbour((name,), Likelihood(best.histogram, best.eta, cutoff, best.model, matrix))


def _differences(treatment: _Treatment, model: str) -> tuple[str, ...]:
    """How a treatment differs from a model. The other model as a whole is one difference."""
    for other, its_treatment in _MODELS.items():
        if other != model and treatment == its_treatment:
            rule = _MODEL_RULES[other]
            return (f"the other model, {other} ({rule}); if that is meant, say --model {other}",)
    return tuple(_IN_WORDS[own] for own, posed in zip(treatment, _MODELS[model]) if own != posed)


def _rows_by_rule(data: Histogram, best: Result) -> dict[str, dict[Bin, Vector]]:
    """Each bin's row of the matrix under either rule. An open-ended bin has only its integral."""
    cutoff = len(best.rho) - 1
    integrals = dict(zip(data.bins, bin_matrix(data, best.eta, cutoff=cutoff)))
    midpoints = dict(integrals)
    finite = finite_bins(data.bins)
    if any(k for _, _, k in finite):
        midpoints.update(zip(finite, bin_matrix(data, best.eta, cutoff=cutoff, model="paper")))
    return {"integral": integrals, "midpoint": midpoints}


def _bins_that_count(data: Histogram, treatment: _Treatment) -> tuple[Bin, ...]:
    """The bins that a treatment keeps. Empty ones matter only to the conditioning."""
    bins = finite_bins(data.bins) if treatment.dropped == "tails" else data.bins
    keeps_empty = treatment.conditioned and treatment.dropped != "empty"
    return tuple((left, right, k) for left, right, k in bins if k or keeps_empty)


def _other_treatments(data: Histogram, best: Result) -> Iterator[Neighbour]:
    """Every other treatment of the bins. Of those that come to the same, only the simplest."""
    rows = _rows_by_rule(data, best)
    choices = product(rows, (True, False), ("none", "tails", "empty"))
    treatments = [_Treatment(*choice) for choice in choices]
    treatments.sort(key=lambda treatment: len(_differences(treatment, best.model)))
    met = set()
    for treatment in treatments:
        bins = _bins_that_count(data, treatment)
        problem = (treatment.rule, treatment.conditioned, bins)
        differences = _differences(treatment, best.model)
        matrix = [rows[treatment.rule][each] for each in bins]
        # The midpoint rule can hide a state altogether, and then there is nothing to condition on.
        can_be_posed = any(k for _, _, k in bins) and all(any(column) for column in zip(*matrix))
        if differences and can_be_posed and problem not in met:
            model = "exact" if treatment.conditioned else "paper"  # for the conditioning alone
            likelihood = Likelihood(Histogram(bins), best.eta, len(best.rho) - 1, model, matrix)
            yield Neighbour(differences, likelihood)
        met.add(problem)
