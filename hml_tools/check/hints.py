"""The likely cause of a failure, found by asking which neighbouring problem a rho does solve."""

import math
import struct
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from itertools import product
from operator import truediv

from mpmath import mp, mpf

from hml_reference import Histogram, Likelihood, Result, bin_matrix, to_mpf
from hml_tools.refit import enough_digits, highest

_Neighbour = tuple[str, Likelihood]
# A treatment is the rule for a bin's probability, the conditioning, and the bins that are dropped.
_MODELS = {"exact": ("integral", True, "none"), "paper": ("midpoint", False, "tails")}
_DIFFERENCES = {
    "integral": "each bin integrated exactly",
    "midpoint": "the midpoint rule in place of the bin integrals",
    True: "the likelihood conditioned on the bins given",
    False: "no conditioning on the bins given",
    "none": "the open-ended bins kept",
    "tails": "the open-ended bins (the tails) dropped",
    "empty": "the empty bins dropped",
}


def _other_settings(best: Result) -> Iterator[_Neighbour]:
    data, eta, problem = best.histogram, best.eta, (len(best.rho) - 1, best.model)
    for variance, square in ("1/4", 2), ("1", 0.5):
        factor = Fraction(math.sqrt(square))
        scaled = Histogram((left * factor, right * factor, k) for left, right, k in data.bins)
        yield f"a vacuum variance of {variance} in place of 1/2", Likelihood(scaled, eta, *problem)
    others = {"eta squared": eta**2, "the square root of eta": math.sqrt(eta), "eta ignored": 1}
    others["1 - eta in place of eta"] = 1 - eta
    for name, other in others.items() if eta < 1 else ():
        yield name, Likelihood(data, other, *problem)


def _other_treatments(data: Histogram, best: Result) -> Iterator[_Neighbour]:
    """Every other treatment of the bins, those that differ least from the model coming first."""
    K, posed = len(best.rho) - 1, _MODELS[best.model]
    finite = [row for row in data.bins if row[1] - row[0] < math.inf]
    kept = {"none": data.bins, "tails": finite, "empty": [row for row in data.bins if row[2]]}
    rows = {"integral": dict(zip(data.bins, bin_matrix(data, best.eta, cutoff=K)))}
    rows["midpoint"] = dict(rows["integral"])  # an open-ended bin has no midpoint
    if any(k for _, _, k in finite):
        rows["midpoint"] |= zip(finite, bin_matrix(data, best.eta, cutoff=K, model="paper"))

    def differences(treatment: tuple[str, bool, str]) -> list[str]:
        if other := [name for name, own in _MODELS.items() if own == treatment != posed]:
            rule = "midpoint rule on the finite bins" if other == ["paper"] else "bin integrals"
            return [
                f"the other model, {other[0]} ({rule}); if that is meant, say --model {other[0]}"
            ]
        return [_DIFFERENCES[own] for own, asked in zip(treatment, posed) if own != asked]

    treatments = sorted(product(rows, (True, False), kept), key=lambda t: len(differences(t)))
    seen = set()
    for rule, conditioned, dropped in treatments:
        bins = tuple(row for row in kept[dropped] if conditioned or row[2])
        if (key := (rule, conditioned, bins)) not in seen and any(k for _, _, k in bins):
            seen.add(key)
            if changes := differences((rule, conditioned, dropped)):
                matrix, model = (
                    [rows[rule][row] for row in bins],
                    "exact" if conditioned else "paper",
                )
                yield " and ".join(changes), Likelihood(Histogram(bins), best.eta, K, model, matrix)


def _solved(
    data: Histogram, values: list[Fraction], best: Result, gap: mpf, loss: mpf
) -> list[str]:
    """The neighbouring problems that the candidate solves far better than the one posed."""
    rho, K, fits = list(map(to_mpf, values)), len(best.rho) - 1, []
    neighbours = [*_other_settings(best), *_other_treatments(data, best)]
    if K and not values[-1]:
        short = Likelihood(
            best.histogram, best.eta, K - 1, best.model, [r[:-1] for r in best.matrix]
        )
        neighbours.append(
            (f"cut-off {K - 1}: it is one entry short, for the cut-off is inclusive", short)
        )
    trials = [(text, neighbour, rho[: len(neighbour.s)]) for text, neighbour in neighbours]
    posed = Likelihood(best.histogram, best.eta, K, best.model, best.matrix)
    trials.append(("q in place of rho: divide by s_n", posed, list(map(truediv, rho, posed.s))))
    for text, neighbour, own in trials:
        # A solver's gap is small. Rounding may have spoiled it, but not by so much.
        if (own_gap := neighbour.certificate(own).gap) < gap / 3:
            own_loss = max(highest(neighbour, own) - neighbour.value(own), 0)
            if own_gap <= min(0.01, gap / 10) or own_loss <= min(0.02, loss / 1000):
                fits.append((own_loss, text))
    least = min((own_loss for own_loss, _ in fits), default=0)
    found = [text for own_loss, text in fits if own_loss <= 3 * least + 1e-15]
    simple = [text for text in found if " and " not in text]
    return [f"it solves the problem with {text}" for text in simple or found[:1]]


def _rounding(values: list[Fraction], best: Result) -> str | None:
    """How the candidate was rounded, if it is the maximum but for that."""

    def within(units: list[Fraction]) -> bool:
        return all(
            abs(to_mpf(x) - top) <= to_mpf(unit) for x, top, unit in zip(values, best.rho, units)
        )

    if not best.digits or max(map(abs, values)) > 2:
        return None
    printed = [  # a float is taken at its shortest spelling
        Decimal(repr(float(x))) if float(x) == x else Context(3000).divide(*x.as_integer_ratio())
        for x in values
    ]
    figures = max(len(str(x).partition("E")[0].replace(".", "").strip("-0")) for x in printed)
    last = [Fraction(10) ** (x.adjusted() + 1 - figures) if x else Fraction(0) for x in printed]
    if figures >= 2 and within([max(last)] * len(values)):
        return f"rounded to {figures} digits"
    single = all(struct.unpack("f", struct.pack("f", x))[0] == x for x in values)
    return "in single precision" if single and within([Fraction(1, 2**23)] * len(values)) else None


def hints(
    data: Histogram,
    values: list[Fraction],
    best: Result,
    gap: mpf | None,
    loss: mpf | None,
    limit: mpf,
) -> list[str]:
    """Why these entries failed. `gap` and `loss` are theirs, once padded with zeros and scaled."""
    if extra := len(values) - len(best.rho):
        how = {-1: "one entry short", 1: "one entry too long"}.get(extra, "of the wrong length")
        return [f"it is {how}: the cut-off is inclusive, so print rho_0..rho_{len(best.rho) - 1}"]
    with enough_digits(data), mp.extradps(best.digits):
        if rounding := _rounding(values, best):
            cure = (
                "print more digits (17 are enough for a double), or judge by the distance: --within"
            )
            return [f"it is the maximum, {rounding}, and only that rounding is wrong: {cure}"]
    if gap is None or loss is None or gap <= limit:
        return []
    if gap < mpf(10) ** -(best.digits or 20):
        return ["the gap is far below any rounding, but not proved to be 0: allow a tolerance"]
    with enough_digits(data):
        if solved := _solved(data, values, best, gap, loss):
            return solved
    if gap / float(best.histogram.runs) < 1e-14:
        return ["the gap per run is below 1e-14, which is as far as doubles go: use more precision"]
    if loss < 1:
        return ["it is near the maximum, so the solver probably stopped early: stop on the gap"]
    return ["it solves no neighbouring problem: the solver stopped early, or has another fault"]
