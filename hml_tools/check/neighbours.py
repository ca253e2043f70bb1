"""The problems that a solver with a common fault solves, in place of the one posed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple, TypeAlias

from hml_reference import Bin, Histogram, Likelihood, Result, Vector, bin_matrix, ctx
from hml_tools._common.histograms import finite_bins, stretched
from hml_tools.binning.unbinned import Points, thinned

Fault: TypeAlias = tuple[str, ...]  # the ways in which a problem differs from the one posed


class Neighbour(NamedTuple):
    """The problem that a faulty solver solves, and how it prints the solution."""

    likelihood: Likelihood
    prints_q: bool = False  # it printed its q, and did not turn that into rho

    def rho(self, answer: Vector) -> Vector | None:
        """The distribution that an answer stands for, or None if it goes past the cut-off."""
        states = len(self.likelihood.s)
        if any(answer[states:]):
            return None
        return self.likelihood.rho(answer) if self.prints_q else answer[:states]

    def answer(self, rho: Vector, length: int) -> Vector:
        """What would be printed for a distribution: the opposite of `rho`."""
        entries = self.likelihood.q(rho) if self.prints_q else rho
        return [*entries, *[ctx.mpf(0)] * (length - len(entries))]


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


def neighbours(data: Histogram, best: Result) -> dict[Fault, Neighbour]:
    """Each known fault that would change the problem, the simplest first, with what it would pose.

    `best` is the true maximum, and `data` has all the bins, whether or not its model uses them.
    """
    used = thinned(data) if isinstance(data, Points) else best.histogram
    found = dict(_other_units(used, best)) | dict(_other_efficiencies(used, best))
    if len(best.rho) > 1:
        fault = ("a cut-off too low: it is one entry short, for the cut-off is inclusive",)
        found[fault] = Neighbour(Likelihood(used, best.eta, len(best.rho) - 2, best.model))
    if not isinstance(data, Points):
        found |= _other_treatments(data, best)
        found["q in place of rho: divide by s_n",] = Neighbour(Likelihood.of(best), prints_q=True)
    return dict(sorted(found.items(), key=lambda item: len(item[0])))


def _other_units(data: Histogram, best: Result) -> Iterator[tuple[Fault, Neighbour]]:
    """The edges, as a solver with another convention for x takes them."""
    for variance in (Fraction(1, 4), Fraction(1)):
        misread = stretched(data, Fraction(math.sqrt(1 / (2 * variance))))
        likelihood = Likelihood(misread, best.eta, len(best.rho) - 1, best.model)
        yield (f"a vacuum variance of {variance} in place of 1/2",), Neighbour(likelihood)


def _other_efficiencies(data: Histogram, best: Result) -> Iterator[tuple[Fault, Neighbour]]:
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
        yield (name,), Neighbour(Likelihood(data, eta, len(best.rho) - 1, best.model))


def _differences(treatment: _Treatment, model: str) -> Fault:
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


def _other_treatments(data: Histogram, best: Result) -> dict[Fault, Neighbour]:
    """Every other treatment of the bins. Those that come to the same share one Neighbour."""
    rows = _rows_by_rule(data, best)

    @cache
    def posed(rule: str, conditioned: bool, bins: tuple[Bin, ...]) -> Neighbour | None:
        matrix = [rows[rule][each] for each in bins]
        # The midpoint rule can hide a state altogether, and then there is nothing to condition on.
        if not any(k for _, _, k in bins) or not all(any(column) for column in zip(*matrix)):
            return None
        model = "exact" if conditioned else "paper"  # for the conditioning alone
        return Neighbour(Likelihood(Histogram(bins), best.eta, len(best.rho) - 1, model, matrix))

    found = {}
    for choice in product(rows, (True, False), ("none", "tails", "empty")):
        treatment = _Treatment(*choice)
        fault = _differences(treatment, best.model)
        neighbour = posed(treatment.rule, treatment.conditioned, _bins_that_count(data, treatment))
        if fault and neighbour:
            found[fault] = neighbour
    return found
