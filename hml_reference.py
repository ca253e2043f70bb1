"""The photon number distribution from phase-averaged homodyne data, by maximum likelihood.

The method, and every equation number here, is that of K. Banaszek, Phys. Rev. A 57, 5013 (1998).

    Part I    The paper as printed. A student may stop at its end.
                  Eq. (2) A_n    Eq. (3) A_matrix    Eq. (5) L    Eq. (7) paper_estimate
                  Fig. 1: simulate, photon_distribution, Histogram    The solver: nelder_mead
    Part II   The same to any number of digits, with a certificate.
                  Eqs. (1)-(3) density, kernel, bin_probability, bin_matrix
                  Eqs. (4)-(7) multinomial_probability, log_likelihood, certificate
    Part III  Three solvers, and the proof of the digits: newton, reconstruct
    Appendix  Checking and converting input: exact

The vacuum has variance 1/2, and the cut-off K is inclusive: rho_0..rho_K. From Part II on, strings
and Fractions are exact, while a float means its binary value, so write "0.85" when digits matter.

>>> data = Histogram.from_samples(simulate("squeezed", mean=1, eta="0.85", runs=100_000, seed=1))
>>> [round(rho_n, 1) for rho_n in paper_estimate(data, eta=0.85, K=6)[:4]]
[0.7, 0.0, 0.2, 0.0]
>>> reconstruct(data, eta="0.85", cutoff=19)
<Result: rho_0..rho_19 = 0.7079 0.0092 0.1676 0.0000 0.0624 ...; gap 1.1e-50; digits proved>
"""

from __future__ import annotations

import io
import logging
import math
import pickle
import random
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate, chain, compress, pairwise
from operator import attrgetter, mul, sub, truediv
from typing import Any, NamedTuple, TypeAlias, TypeVar

from mpmath import libmp, mp, mpf

__all__ = [
    "A_matrix", "A_n", "Certificate", "Histogram", "L", "Minimum", "Result", "bin_matrix",
    "bin_probability", "certificate", "density", "exact", "kernel", "log_likelihood",
    "multinomial_probability", "nelder_mead", "newton", "paper_estimate", "photon_distribution",
    "reconstruct", "simulate", "unpickle",
]  # fmt: skip

Number: TypeAlias = int | float | str | Fraction | Decimal | mpf
Rho: TypeAlias = Iterable[Number]  # rho_0, rho_1, ...
Edge: TypeAlias = Fraction | float  # a float only for -inf and inf
Real: TypeAlias = float | mpf  # the solvers run on either
Vector: TypeAlias = list[Real]
Matrix: TypeAlias = list[Vector]
_Function: TypeAlias = Callable[[Vector], Real]
_Progress: TypeAlias = Callable[[], object]  # called once an iteration


# Part I. The paper as printed =====================================================================


def A_n(n: int, x: Real, eta: Real) -> mpf:
    """Eq. (2): the density of the outcome x when n photons meet a detector of efficiency eta."""
    total = mpf(0)
    for m in range(n + 1):
        survival = math.comb(n, m) * (1 - eta) ** (n - m) * eta**m  # of m photons out of n
        norm = mp.sqrt(mp.pi) * (2**m * math.factorial(m))
        total += survival / norm * mp.hermite(m, x) ** 2 * mp.exp(-(x**2))
    return total


def A_matrix(bins: Iterable[tuple[Edge, Edge, Fraction]], eta: float, K: int) -> Matrix:
    """Eq. (3), p_nu = p(x_nu) dx: A[nu][n] = A_n(x_nu) dx, for finite bins (left, right, count)."""
    midpoints = [(float(left + right) / 2, float(right - left)) for left, right, _ in bins]
    return [[float(A_n(n, x_nu, eta)) * dx for n in range(K + 1)] for x_nu, dx in midpoints]


def L(y: Vector, A: Matrix, k: Sequence[float]) -> float:
    """Eq. (5): the log-likelihood of the counts k, for rho_n = y_n^2, which cannot be negative."""
    rho = [y_n**2 for y_n in y]
    p = [sum(map(mul, A_nu, rho)) for A_nu in A]  # p_nu = sum_n A[nu][n] rho_n
    return sum(k_nu * math.log(p_nu) for k_nu, p_nu in zip(k, p) if k_nu)


def paper_estimate(histogram: Histogram, eta: Number, K: int) -> Vector:
    """Eqs. (6) and (7): the rho_0..rho_K under which the histogram is most likely.

    The rho_n must sum to 1, so Eq. (6) seeks the top of L - multiplier * sum y_n^2. Eq. (7) finds
    that the multiplier is N. So no constraint is left, and rho comes out normalised.
    """
    bins = _bins_used(histogram, "paper").bins  # less the open-ended ones, which have no midpoint
    with mp.workdps(15):  # the digits of a float; efficiency() and whole() only check input
        A = A_matrix(bins, float(efficiency(eta)), whole(K, "K"))
    k = [float(count) for _, _, count in bins]
    N = sum(k)  # Eq. (7): the multiplier is the number of runs

    def cost(y: Vector) -> float:  # the simplex goes downhill, hence the minus
        return -(L(y, A, k) - N * sum(y_n**2 for y_n in y))

    y = nelder_mead(cost, [1 / math.sqrt(K + 1)] * (K + 1)).x
    return [y_n**2 for y_n in y]


# That is the whole method. Now its data: the experiment of Fig. 1 ---------------------------------


def simulate(
    state: str | Rho, *, mean: Number = 1, eta: Number = 1, runs: int = 100_000, seed: int = 0
) -> Iterator[float]:
    """The outcome x of each run on a `photon_distribution` state, as an iterator for one pass."""
    state, eta = _state(state, mean), float(efficiency(eta))
    mu, runs = float(non_negative(mean, "mean")), whole(runs, "runs", 1)
    # Of the generator's methods, only random() is promised to be the same in every Python.
    uniform = random.Random(whole(seed, "seed")).random

    def vacuum() -> float:  # normal with variance 1/2, after Box and Muller
        return math.sqrt(-math.log(1 - uniform())) * math.cos(2 * math.pi * uniform())

    def gaussian(theta: float) -> float:  # x at the phase theta, without any use of Eq. (2)
        if state == "coherent":
            return math.sqrt(2 * mu) * math.cos(theta) + vacuum()
        if state == "thermal":
            return math.sqrt(2 * mu + 1) * vacuum()
        stretch = math.sqrt(mu) + math.sqrt(mu + 1)  # squeezed: exp(r), where mu = sinh(r)^2
        return vacuum() * stretch * math.cos(theta) + vacuum() / stretch * math.sin(theta)

    def listed(theta: float) -> float:  # any other state: |x| from its _table, the sign from theta
        cell = bisect_right(table, uniform() * table[-1])
        return math.copysign((cell + uniform()) / 256, math.cos(theta))

    quadrature, table = (gaussian, []) if isinstance(state, str) else (listed, _table(state))
    # A lossy detector is a perfect one behind a beam splitter, which lets vacuum in.
    kept, lost = math.sqrt(eta), math.sqrt(1 - eta)
    return (kept * quadrature(2 * math.pi * uniform()) + lost * vacuum() for _ in range(runs))


def _table(rho: list[Fraction]) -> list[float]:
    """A running sum, in cells of 1/256 from x = 0, that is proportional to sum rho_n psi_n(x)^2."""
    steps = [(float(p), math.sqrt(2 / n), math.sqrt((n - 1) / n)) for n, p in enumerate(rho, 1)]

    def lossless(x: float) -> float:
        before, psi, total, exponent = 0.0, 1.0, 0.0, -x * x
        for rho_n, up, down in steps:  # the recurrence of the oscillator's wavefunctions
            total += rho_n * psi * psi
            before, psi = psi, up * x * psi - down * before
            if psi > 1e100:  # move a factor into the exponent, before a float overflows
                exponent += 2 * math.log(psi)
                before, psi, total = before / psi, 1.0, total / psi**2
        return total * math.exp(exponent)

    cells = range(int(256 * (math.sqrt(2 * len(rho)) + 5)))  # to well past the turning point
    return list(accumulate(lossless((cell + 0.5) / 256) for cell in cells))


def photon_distribution(
    state: str | Rho, *, mean: Number = 1, cutoff: int, digits: int = 30
) -> list[mpf]:
    """The true rho_0..rho_cutoff of a state, which sum to less than 1 if it reaches further.

    `state` is "coherent", "squeezed" (vacuum), "thermal" or "fock", with `mean` photons on
    average, or else a list rho_0, rho_1, ...
    """
    state, photons = _state(state, mean), range(whole(cutoff, "cutoff") + 1)
    with _precision(digits):
        mu = to_mpf(non_negative(mean, "mean"))
        if isinstance(state, list):
            return [to_mpf(state[n]) if n < len(state) else mpf(0) for n in photons]
        if state == "coherent":
            return [mp.exp(-mu) * mu**n / mp.factorial(n) for n in photons]
        if state == "thermal":
            return [mu**n / (1 + mu) ** (n + 1) for n in photons]
        # The squeezed vacuum is exp(-tanh(r) a_dagger^2 / 2) |0> / sqrt(cosh r). Term j of the
        # exponential makes j pairs of photons. Square it, with tanh(r)^2 = mu / (1 + mu).
        even = [math.comb(2 * j, j) * (mu / (1 + mu) / 4) ** j / mp.sqrt(1 + mu) for j in photons]
        return [mpf(0) if n % 2 else even[n // 2] for n in photons]


@dataclass(frozen=True, init=False)
class Histogram:
    """The counts k_nu. Its field `bins` holds (left, right, count), exact and in order.

    Edges may be infinite, widths may differ, there may be gaps, and counts may be fractional.
    """

    bins: tuple[tuple[Edge, Edge, Fraction], ...]

    def __init__(self, bins: Iterable[Sequence[Number]]) -> None:
        object.__setattr__(self, "bins", _disjoint_bins(bins))

    def __repr__(self) -> str:
        span = f"from {mp.nstr(to_mpf(self.bins[0][0]))} to {mp.nstr(to_mpf(self.bins[-1][1]))}"
        return f"<Histogram: {float(self.runs):.12g} runs in {len(self.bins)} bins {span}>"

    @property
    def runs(self) -> Fraction:
        """N, the sum of the counts."""
        return sum((k for _, _, k in self.bins), Fraction(0))

    @classmethod
    def from_samples(
        cls, samples: Iterable[float], *, bins: int = 100, low: Number = -5, high: Number = 5
    ) -> Histogram:
        """Count samples in equal bins [left, right), with an open-ended bin on either side."""
        bins = whole(bins, "bins", 1)
        start, end = _interval(exact(low, "low"), exact(high, "high"))
        edges = [start + (end - start) * i / bins for i in range(bins + 1)]
        float_edges, counts = [float(edge) for edge in edges], [0] * (bins + 2)
        for x in map(float, in_order(samples, "the samples", Mapping | str)):
            if not math.isfinite(x):
                raise ValueError(f"a sample must be a finite number, not {x}")
            counts[bisect_right(float_edges, x)] += 1
        return cls(zip([-math.inf, *edges], [*edges, math.inf], counts))

    def stairs(self) -> tuple[list[float], list[float]]:
        """The counts and edges of the finite bins, for `plt.stairs`. A gap has the count NaN."""
        counts = {left: float(k) for left, _, k in self.bins}
        edges = sorted({edge for row in self.bins for edge in row[:2]} - {-math.inf, math.inf})
        return [counts.get(left, math.nan) for left in edges[:-1]], list(map(float, edges))


# The downhill simplex -----------------------------------------------------------------------------


class _Vertex(NamedTuple):
    x: Vector
    value: Real


def nelder_mead(
    function: _Function,
    start: Iterable[Real],
    *,
    step: Real = 0.1,
    tolerance: Real = 1e-8,
    restarts: int = 20,
    max_evaluations: int = 200_000,
    watch: Callable[[Matrix], object] | None = None,
) -> Minimum:
    """Minimise a function by the downhill simplex method, in the arithmetic of `start`.

    A simplex with edges `step` crawls downhill until it is smaller than `tolerance`. It may have
    gone flat short of the minimum, so a new one starts from its best point. The search ends with
        "no improvement"      a simplex found nothing lower, or came back to where it began;
        "out of restarts"     the last one allowed was still gaining;
        "out of evaluations"  at the end of the move that reached `max_evaluations`.
    `watch` is shown the simplex, best vertex first, before every move.
    """
    x, evaluations = list(in_order(start, "start")), 0
    if not x or not step or not tolerance > 0:
        raise ValueError("nelder_mead needs a start, a non-zero step and a positive tolerance")
    for _ in range(whole(restarts, "restarts") + 1):
        found = _descend(function, x, step, tolerance, max_evaluations - evaluations, watch)
        x, evaluations = found.x, evaluations + found.evaluations
        if found.reason != "still gaining":
            return Minimum(x, found.value, evaluations, found.reason)
    return Minimum(x, found.value, evaluations, "out of restarts")


def _descend(
    function: _Function, start: Vector, step: Real, tolerance: Real, budget: int, watch: Any
) -> Minimum:
    """The life of one simplex."""
    evaluations = 0

    def vertex(x: Vector) -> _Vertex:
        nonlocal evaluations
        evaluations += 1
        value = function(x)
        return _Vertex(x, value if value == value else math.inf)  # NaN is worse than anything

    def near(one: _Vertex, other: _Vertex) -> bool:
        return all(abs(u - v) <= tolerance for u, v in zip(one.x, other.x))

    origin = vertex(start)
    corners = ([u + step * (i == j) for j, u in enumerate(start)] for i in range(len(start)))
    simplex = sorted([origin, *map(vertex, corners)], key=attrgetter("value"))
    while not all(near(simplex[0], other) for other in reversed(simplex)):
        if evaluations >= budget:
            return Minimum(*simplex[0], evaluations, "out of evaluations")
        if watch:
            watch([corner.x for corner in simplex])
        simplex = sorted(_move(simplex, vertex), key=attrgetter("value"))
    gained = simplex[0].value < origin.value and not near(simplex[0], origin)
    return Minimum(*simplex[0], evaluations, "still gaining" if gained else "no improvement")


def _move(simplex: list[_Vertex], vertex: Callable[[Vector], _Vertex]) -> list[_Vertex]:
    """Replace the worst vertex, the last, by a point on its line through the others' centre."""
    *others, worst = simplex
    # The textbook's 2, 1/2, 1/2 stall in many dimensions. These are Gao and Han's coefficients,
    # Comput. Optim. Appl. 51, 259 (2012), which agree with the textbook's in two.
    n = max(len(others), 2)
    expand, contract, shrink = 1 + 2 / n, 0.75 - 0.5 / n, 1 - 1 / n

    def between(start: Vector, end: Vector, t: float) -> _Vertex:
        return vertex([u + t * (v - u) for u, v in zip(start, end)])

    centre = [sum(axis) / len(others) for axis in zip(*[other.x for other in others])]
    reflected = between(centre, worst.x, -1)
    if reflected.value < others[0].value:  # a good direction: try going further
        expanded = between(centre, worst.x, -expand)
        return [*others, expanded if expanded.value < reflected.value else reflected]
    if reflected.value < others[-1].value:
        return [*others, reflected]
    # Too far: try a shorter step on the better side, or else close in on the best vertex.
    contracted = between(centre, worst.x, -contract if reflected.value < worst.value else contract)
    if contracted.value < min(reflected.value, worst.value):
        return [*others, contracted]
    return [simplex[0], *(between(simplex[0].x, other.x, shrink) for other in simplex[1:])]


@dataclass(frozen=True)
class Minimum:
    """The best point `x` of a search, its `value`, the `evaluations` made, and why it stopped."""

    x: Vector
    value: Real
    evaluations: int
    reason: str


# Part II. Any number of digits, and a certificate =================================================
#
# Part I cannot serve as an oracle. Its floats end at 16 digits and underflow far out. Eq. (3) is
# biased for wide bins, and Eq. (5) takes a missing bin for an empty one. And when its simplex
# stops, nothing tells us how far away the maximum is.

_GUARD = 15  # digits carried beyond those promised, to absorb rounding in long sums


def _precision(digits: int, data: Histogram | None = None) -> Any:
    """A `with` block that works to `digits` and the guard, then restores the caller's precision."""
    # With data, it takes more digits to feel one run, or the smallest count, among all N.
    spread = data.runs / min([Fraction(1)] + [k for _, _, k in data.bins if k]) if data else 1
    more = math.ceil(math.log10(math.ceil(spread)))
    return mp.workdps(whole(digits, "digits", 1) + more + _GUARD)


def _vacuum(x: Fraction) -> mpf:
    with mp.extraprec(int(x * x).bit_length()):  # exp loses the digits before the point
        return mp.exp(-to_mpf(x * x)) / mp.sqrt(mp.pi)


def kernel(n: int, x: Number, eta: Number = 1, *, digits: int = 30) -> mpf:
    """Eq. (2) to `digits` digits, even beside a zero of H_m: h = H_m bottom^m is a whole number."""
    n, (top, bottom), eta = whole(n, "n"), exact(x, "x").as_integer_ratio(), efficiency(eta)
    with _precision(digits):
        total, kept, lost, h, h_before = mpf(0), to_mpf(eta), to_mpf(1 - eta), 1, 0
        for m in range(n + 1):
            survival, H_m = math.comb(n, m) * lost ** (n - m) * kept**m, h / mpf(bottom) ** m
            total += survival / (2**m * math.factorial(m)) * H_m**2
            h, h_before = 2 * top * h - 2 * m * bottom**2 * h_before, h  # 2x H_m - 2m H_{m-1}
        return total * _vacuum(Fraction(top, bottom))


def _series(cutoff: int, x: Fraction, eta: Fraction) -> Iterator[tuple[int, int, mpf]]:
    """For n = 0..cutoff: A_n(x), and T_n(x) - T_0(x), where T_n integrates A_n from x to infinity.

    Eq. (2) takes n steps for one n. To get them all in K steps, sum it by Mehler's formula:
        G(t) = sum_n A_n t^n = exp(-x^2 (1 - t) / (1 + ct)) / sqrt(pi (1 - t) (1 + ct))
    where c = 2 eta - 1. Let S, B and C be the series of G / (1 - t), G / (1 + ct), G / (1 + ct)^2.
    Then dG/dt = (S - c B) / 2 + 2 eta x^2 C, and integrated, n (T_n - T_{n-1}) = eta x B_{n-1}.
    Subtraction would lose digits, so all are integers: we yield A, T and unit, with A_n = A * unit.
    """
    scale = eta.denominator * x.denominator**2  # makes whole numbers of the three coefficients
    c, drive, flow = (int(scale * value) for value in (2 * eta - 1, 4 * eta * x * x, 2 * eta * x))
    A = B = C = S = 1
    T, unit = 0, _vacuum(x)
    for n in range(1, cutoff + 2):
        yield A, T, unit  # those of n - 1, from which those of n follow
        finer = 2 * scale * n  # the unit shrinks by this factor, in place of a division
        unit /= finer
        T = finer * T + flow * B
        A = scale * S - c * B + drive * C
        B = A - 2 * n * c * B
        C = B - 2 * n * c * C
        S = A + finer * S


def _tails(cutoff: int, x: Edge, eta: Fraction) -> Vector:
    if abs(x) == math.inf:
        return [mpf(1 if x < 0 else 0)] * (cutoff + 1)
    with mp.extraprec(int(x * x).bit_length()):
        if (x := Fraction(x)) < 1e100:
            T_0 = mp.erfc(to_mpf(x)) / 2
        else:  # the same, where mpmath's erfc would overflow
            T_0 = _vacuum(x) * mp.hyperu(0.5, 0.5, to_mpf(x * x)) / 2
    # mpf((T, 0)) is T 2^0. In this form mpmath rounds a long integer at once.
    return [T_0 + mpf((T, 0)) * unit for _, T, unit in _series(cutoff, x, eta)]


def density(rho: Rho, x: Number, eta: Number = 1, *, digits: int = 30) -> mpf:
    """Eq. (1): p(x) = sum_n A_n(x) rho_n."""
    rho, x, eta = _distribution(rho), exact(x, "x"), efficiency(eta)
    with _precision(digits):
        return mp.fdot([A * unit for A, _, unit in _series(len(rho) - 1, x, eta)], map(to_mpf, rho))


def bin_probability(
    n: int, left: Number, right: Number, eta: Number = 1, *, digits: int = 30
) -> mpf:
    """The integral of A_n from left to right, to `digits` digits: what Eq. (3) approximates."""
    [row] = bin_matrix(Histogram([(left, right, 1)]), eta, cutoff=whole(n, "n"), digits=digits)
    return row[-1]


def bin_matrix(
    histogram: Histogram, eta: Number = 1, *, cutoff: int, model: str = "exact", digits: int = 30
) -> Matrix:
    """A_{nu n}, with a row for each bin nu and a column for each n = 0..cutoff.

    Model "paper" is Eq. (3), A_n(x_nu) times the width, and has no row for an open-ended bin.
    Model "exact" integrates A_n over the bin, so that wide bins bring no bias.
    """
    cutoff, eta = whole(cutoff, "cutoff"), efficiency(eta)
    # A_n is even, so each bin is mirrored to the right, where the tails are small.
    bins = [max((low, high), (-high, -low)) for low, high, _ in _bins_used(histogram, model).bins]
    rows: dict[tuple[Edge, Edge], Vector] = {edges: [] for edges in bins}
    tails = cache(lambda x, precision: _tails(cutoff, x, eta))  # neighbours share an edge

    def midpoint_rule(left: Edge, right: Edge) -> Vector:
        x_nu, dx = Fraction(left + right) / 2, to_mpf(right - left)
        return [mpf((A, 0)) * unit * dx for A, _, unit in _series(cutoff, x_nu, eta)]

    def integral(left: Edge, right: Edge, spare: int = 32) -> Vector:
        with mp.extraprec(spare):  # a narrow bin cancels bits: if more than these, take more
            T_left, T_right = tails(left, mp.prec), tails(right, mp.prec)
            row = list(map(sub, T_left, T_right))
        safe = all(A and mp.mag(T) - mp.mag(A) < spare for A, T in zip(row, T_left))
        return row if safe else integral(left, right, 2 * spare)

    with _precision(digits):
        for done, edges in enumerate(rows, 1):
            logging.getLogger(__name__).debug("matrix: row %d of %d", done, len(rows))
            rows[edges] = integral(*edges) if model == "exact" else midpoint_rule(*edges)
    return [list(rows[edges]) for edges in bins]


# The likelihood -----------------------------------------------------------------------------------
#
# Eq. (5) is L = sum k_nu log p_nu, with p_nu = sum A_{nu n} rho_n. It takes for granted that every
# run lands in some bin. If the bins miss part of the line, model "exact" conditions on landing in
# one, and puts p_nu / P for p_nu, with P = sum p_nu.
#
# A change of variables makes that Eq. (5) again. Let s_n = sum_nu A_{nu n} be the chance that |n>
# lands in a bin, divide column n by s_n, and use q_n = s_n rho_n / P. So the solvers work on q,
# which is rho itself for bins that cover the line and for model "paper". They also work per run,
# with the frequencies f_nu = k_nu / N in place of the counts.


def dot(u: Sequence[Real], v: Sequence[Real]) -> Real:
    return mp.fdot(u, v) if u and type(u[0]) is mpf else sum(map(mul, u, v))


def normalised(values: Sequence[Real]) -> Vector:
    total = sum(values)
    return [value / total for value in values]


class Mixture:
    """L / N = sum_nu f_nu log p_nu, where p mixes the columns of A in the proportions q."""

    def __init__(self, rows: Matrix, f: Vector) -> None:
        self.rows, self.columns, self.f = rows, list(zip(*rows)), list(f)

    def p(self, q: Vector) -> Vector:
        shares = list(compress(q, q))  # most q_n are zero, and need no work
        rows = zip(*compress(self.columns, q))
        return [dot(row, shares) for row in rows] or [0] * len(self.f)

    def slopes(self, q: Vector) -> Vector:
        """r_m = R_m / N, where R_m = dL/dq_m = sum_nu k_nu A_{nu m} / p_nu is Eq. (6)'s sum."""
        if min(p := self.p(q)) <= 0:  # q rules out something that happened
            return [math.inf] * len(q)
        ratios = list(map(truediv, self.f, p))
        return [dot(column, ratios) for column in self.columns]


class Likelihood(Mixture):
    """Eq. (5) for a histogram, at the working precision. Give the matrix A if it is known."""

    def __init__(self, data: Histogram, eta: Number, K: int, model: str, A: Any = None) -> None:
        self.matrix = A or bin_matrix(data, eta, cutoff=K, model=model, digits=mp.dps - _GUARD)
        self.s = [mp.fsum(column) if model == "exact" else mpf(1) for column in zip(*self.matrix)]
        # Empty bins add nothing to L, and mirror images have equal rows: add up their counts.
        counts: dict[tuple[mpf, ...], Fraction] = defaultdict(Fraction)
        for row, (_, _, k) in zip(self.matrix, data.bins):
            if k:
                counts[tuple(row)] += k
        self.N, f = to_mpf(data.runs), normalised(list(map(to_mpf, counts.values())))
        super().__init__([list(map(truediv, row, self.s)) for row in counts], f)
        self.working_digits = mp.dps

    @classmethod
    def of(cls, result: Result) -> Likelihood:
        """The likelihood that a result maximises. Its matrix is used again if precise enough."""
        known = result.matrix if result.working_digits >= mp.dps else None
        return cls(result.histogram, result.eta, len(result.rho) - 1, result.model, known)

    @property
    def grain(self) -> mpf:
        """The step to which L and the gap are rounded, far coarser than their rounding errors."""
        digits = min(self.working_digits, mp.dps)  # those of the rows, and those of the sums
        trusted = digits - 5  # of L / N, whose last few are spoiled by rounding
        return mpf(10) ** (int(mp.ceil(mp.log10(self.N))) - trusted)

    def q(self, rho: Vector) -> Vector:
        return normalised(list(map(mul, rho, self.s)))

    def value(self, rho: Vector) -> mpf:
        logs = map(mp.log, self.p(self.q(rho)))
        return mp.nint(self.N * mp.fdot(self.f, logs) / self.grain) * self.grain

    def certificate(self, rho: Vector) -> Certificate:
        r = self.slopes(q := self.q(rho))
        grain = self.grain
        gap = mp.ceil(self.N * mp.log(max(*r, 1)) / grain + 0.5) * grain  # rounded up
        if sum(map(bool, q)) == 1 and sum(self.N * (1 - r_m) < grain for r_m in r) == 1:
            gap = mpf(0)  # one q_m > 0, so its r_m is 1 by Eq. (7), and all others are clearly less
        return Certificate(tuple(self.N * r_m for r_m in r), self.N * mp.fdot(q, r), gap)

    def in_floats(self) -> Mixture:
        """Safe from underflow: scaling a row adds a constant to L, and no float sum feels 1e-30."""
        rows = [[float(A / top) for A in row] for row, top in zip(self.rows, map(max, self.rows))]
        return Mixture(rows, [max(float(f_nu), 1e-30) for f_nu in self.f])


@dataclass(frozen=True)
class Certificate:
    """How far a distribution can be from the maximum. It needs no solver, and trusts none.

    R           the slopes R_m. A maximum has R_m = N wherever rho_m > 0, which is Eq. (6), and
                R_m <= N elsewhere. If the bins miss part of the line, they are slopes in q_m.
    multiplier  sum_m q_m R_m. Eq. (7) makes it N for every rho, so it proves nothing.
    gap         N log(max R_m / N), rounded up. Because L is concave, L(maximum) - L(rho) <= gap
                (Glancy, Knill and Girard, arXiv:1205.4043).
    """

    R: tuple[mpf, ...]
    multiplier: mpf
    gap: mpf

    def __repr__(self) -> str:
        return (
            f"<Certificate: gap {bound_text(self.gap, 3)}; multiplier {float(self.multiplier):g}>"
        )


def log_likelihood(
    rho: Rho, histogram: Histogram, eta: Number = 1, *, model: str = "exact", digits: int = 30
) -> mpf:
    """Eq. (5): L to `digits` decimals, for rho scaled to sum to 1."""
    rho, used = _distribution(rho), _bins_used(histogram, model)
    with _precision(digits, used):
        return Likelihood(used, eta, len(rho) - 1, model).value(list(map(to_mpf, rho)))


def multinomial_probability(
    rho: Rho, histogram: Histogram, eta: Number = 1, *, model: str = "exact", digits: int = 30
) -> mpf:
    """Eq. (4): the probability N! prod p_nu^k_nu / k_nu! of this very histogram."""
    used = _bins_used(histogram, model)
    with _precision(digits, used):
        repeats = mp.fprod(mp.factorial(to_mpf(k)) for _, _, k in used.bins)
        ways = mp.factorial(to_mpf(used.runs)) / repeats
        return ways * mp.exp(log_likelihood(rho, used, eta, model=model, digits=digits))


def certificate(
    rho: Rho, histogram: Histogram, eta: Number = 1, *, model: str = "exact", digits: int = 30
) -> Certificate:
    """Eqs. (6) and (7) at rho, scaled to sum to 1: the R_m, and the gap to `digits` decimals."""
    rho, used = _distribution(rho), _bins_used(histogram, model)
    with _precision(digits, used):
        return Likelihood(used, eta, len(rho) - 1, model).certificate(list(map(to_mpf, rho)))


# Part III. Three solvers, and the proof of the digits =============================================
#
# Part II can judge a distribution but not find one, and Part I's simplex finds seven digits at
# best. Newton's method doubles the digits with each step, and a bound then proves them.

_Found: TypeAlias = tuple[Vector, int]  # q, and the steps taken
SMALL_GAP = Fraction(1, 100)  # "converged": a likelihood within 1% of its maximum


@dataclass(frozen=True)
class Result:
    """What `reconstruct` found.

    rho             the estimate. If `digits` is not 0, then an entry 0 is a proved zero.
    log_likelihood, multiplier, gap     those of this very rho: see Certificate
    converged       whether gap <= 0.01, and nothing else
    digits          the decimals of rho that are proved right: those asked of "newton", or 0
    steps           iterations, or for Nelder-Mead evaluations of L
    reason          "digits proved", "small gap", "out of steps", "stalled", "not determined: ..."
    method, model, eta, histogram, matrix     the problem: the bins used, and their A_{nu n}
    working_digits  the precision at which the matrix was made; 0 in the pickle of an old version
    """

    rho: tuple[mpf, ...]
    log_likelihood: mpf
    multiplier: mpf
    gap: mpf
    converged: bool
    digits: int
    steps: int
    reason: str
    method: str
    model: str
    eta: Fraction
    histogram: Histogram
    matrix: Matrix
    working_digits: int = field(default=0, compare=False)

    def __repr__(self) -> str:
        first = " ".join(f"{float(x):.4f}" for x in self.rho[:5]) + " ..." * (len(self.rho) > 5)
        outcome = f"gap {bound_text(self.gap, 2)}; {self.reason}"
        return f"<Result: rho_0..rho_{len(self.rho) - 1} = {first}; {outcome}>"


def reconstruct(
    histogram: Histogram,
    eta: Number = 1,
    *,
    cutoff: int,
    method: str = "newton",
    model: str = "exact",
    digits: int = 30,
    max_steps: int | None = None,
    progress: _Progress = lambda: None,
) -> Result:
    """The likeliest rho_0..rho_cutoff, by "nelder-mead", "em", or "newton", which proves digits."""
    used, cutoff = _bins_used(histogram, model), whole(cutoff, "cutoff")
    digits, eta = whole(digits, "digits", 1), efficiency(eta)
    max_steps = _step_budget(method, max_steps, len(used.bins), cutoff)
    build = partial(Likelihood, used, eta, cutoff, model)  # again whenever the precision rises
    with _precision(digits + 10, used):
        likelihood = build()
        if method == "newton":
            q, steps, reason = _by_newton(likelihood, build, digits, max_steps, progress)
        else:
            solver = _by_em if method == "em" else _by_nelder_mead
            # Aim just inside the small gap, which is N log(max r_m), and lower if N is tiny.
            tolerance = float(min(0.99 * SMALL_GAP / likelihood.N, 1e-4))
            q, steps = solver(likelihood.in_floats(), tolerance, max_steps, progress)
            reason = "out of steps" if steps >= max_steps else "stalled"
        rho = normalised([q_n / s_n for q_n, s_n in zip(q, likelihood.s)])
        proof = likelihood.certificate(rho)
        converged = at_most(proof.gap, SMALL_GAP)
        if converged and method != "newton":
            reason = "small gap"
        # A state that would leave not a thousandth of a count could be there in any amount.
        chances = [mp.fsum(column) for column in zip(*likelihood.matrix)]
        if min(chances) * max(likelihood.N, 1) < max(chances) / 1000:
            reason = f"not determined: the bins cannot see |{chances.index(min(chances))}>"
        return Result(
            rho=tuple(rho),
            log_likelihood=likelihood.value(rho),
            multiplier=proof.multiplier,
            gap=proof.gap,
            converged=converged,
            digits=digits if reason == "digits proved" else 0,
            steps=steps,
            reason=reason,
            method=method,
            model=model,
            eta=eta,
            histogram=used,
            matrix=likelihood.matrix,
            working_digits=likelihood.working_digits,
        )


def _by_nelder_mead(mixture: Mixture, tolerance: float, budget: int, progress: _Progress) -> _Found:
    """Part I's route. To see finer, each simplex is smaller and measures from its own origin."""
    q, size, steps = normalised([1.0] * len(mixture.columns)), 0.1, 0
    origin = [math.sqrt(q_n) for q_n in q]

    def cost(y: Vector) -> Real:  # the change in sum y_n^2 - L / N, which would drown in L itself
        dq = [(new - old) * (new + old) for new, old in zip(y, origin)]
        dp = [sum(map(mul, row, dq)) for row in relative]  # as a fraction of p_nu
        return sum(dq) - dot(mixture.f, list(map(math.log1p, dp))) if min(dp) > -1 else math.inf

    while max(mixture.slopes(q)) > 1 + tolerance and steps < budget and size > 1e-13:
        p, finest = mixture.p([y_n * y_n for y_n in origin]), max(size * 1e-6, 1e-14)
        relative = [[A / p_nu for A in row] for row, p_nu in zip(mixture.rows, p)]
        found = _descend(cost, origin, size, finest, budget - steps, lambda _: progress())
        origin, size, steps = found.x, math.dist(found.x, origin) / 100, steps + found.evaluations
        q = normalised([y_n * y_n for y_n in origin])
    return q, steps


def _by_em(mixture: Mixture, tolerance: float, budget: int, progress: _Progress) -> _Found:
    """Eq. (6) as a fixed point, q_m <- q_m r_m (Banaszek, arXiv:quant-ph/9804050)."""
    q, steps = normalised([1.0] * len(mixture.columns)), 0
    while max(r := mixture.slopes(q)) > 1 + tolerance and steps < budget:
        q, steps = list(map(mul, q, r)), steps + 1
        progress()
    return q, steps


def _refined(likelihood: Likelihood, rough: Mixture, q: Vector) -> Vector:
    """More digits, cheaply: Newton steps with the slopes in mpmath, but the curvature in floats."""
    H, support = _Curvature(rough, q, diagonal=1), [m for m, q_m in enumerate(q) if q_m]
    miss, trial = math.inf, list(map(mpf, q))
    with suppress(ZeroDivisionError):
        while abs(max(r := likelihood.slopes(trial)) - 1) < miss / 1000:  # each gains 3 digits
            q, miss = list(trial), abs(max(r) - 1)
            for m, dq in zip(support, H.solve(support, [float(r[m] - 1) for m in support])):
                trial[m] = max(q[m] + dq, 0)
    return q


def _by_newton(
    likelihood: Likelihood,
    build: Callable[[], Likelihood],
    digits: int,
    max_steps: int,
    progress: _Progress,
) -> tuple[Vector, int, str]:
    """Raise the precision until `_error_bound` proves the digits. Floats only lend a start."""
    solve = partial(newton, progress=progress)
    rough, uniform = likelihood.in_floats(), [1.0] * len(likelihood.s)
    q, steps = solve(rough.rows, rough.f, uniform, 1e-12, max_steps=min(max_steps, 100))
    q = _refined(likelihood, rough, q)
    for extra in (0, 40, 160, 640):  # an ill-conditioned problem needs some, a singular one all
        with mp.extradps(extra):
            likelihood = build() if extra else likelihood
            rows, f, tolerance = likelihood.rows, likelihood.f, mpf(10) ** (_GUARD - mp.dps)
            q, more = solve(rows, f, list(map(mpf, q)), tolerance, max_steps=max_steps - steps)
            steps += more
            error, free = _error_bound(likelihood, q, tolerance)
            if error < mpf(10) ** -(digits + 1):
                for m in free:  # 0 is kept for proved zeros; this stand-in is far inside the error
                    q[m] = q[m] or tolerance**2
                return q, steps, "digits proved"
            if steps >= max_steps:
                return q, steps, "out of steps"
    return q, steps, "not determined: many distributions fit these bins equally well"


def newton(
    rows: Matrix,
    f: Vector,
    start: Vector,
    tolerance: Real,
    *,
    max_steps: int = 1000,
    progress: _Progress = lambda: None,
) -> _Found:
    """Maximise sum_nu f_nu log(rows[nu] . q) over distributions q, for positive f that sum to 1.

    Each step replaces L/N - sum q_m by a paraboloid, and goes to its top over q >= 0. Returns q
    and the steps once max r_m <= 1 + tolerance, after `max_steps`, or if the precision gives out.
    """
    mixture, q = Mixture(rows, f), normalised(list(in_order(start, "start")))
    if len(q) != len(mixture.columns) or max(r := mixture.slopes(q)) == math.inf:
        raise ValueError("the start must fit the rows, and give every bin a positive probability")
    z = {m: q_m for m, q_m in enumerate(q) if q_m > max(1 - r[m], 0)}  # a guess at the support
    best_gap, ridge = max(r) - 1, tolerance / 10
    for steps in range(max_steps):
        if max(r) - 1 <= tolerance:
            return q, steps
        progress()
        # The paraboloid is (r - 1).(z - q) - (z - q).H.(z - q) / 2, or b.z - z.H.z / 2 + constant
        # with b = r - 1 + H q. The definitions of H and r give H q = r. A raised diagonal makes H
        # invertible even where L is flat. That damps the steps, and moves no maximum.
        H = _Curvature(mixture, q, diagonal=1 + ridge)
        b = [2 * r[m] - 1 + (ridge * H[m, m] * q_m if q_m else 0) for m, q_m in enumerate(q)]
        try:
            z = _summit(H, b, z, ridge)
        except ZeroDivisionError:
            return q, steps
        target = [z.get(m, 0 * q_m) for m, q_m in enumerate(q)]
        # The expansion of log p_nu can be trusted while p_nu keeps half its value: such a step
        # always raises L. A longer one must earn its place, by halving the best gap so far.
        fall = 1 - min(map(truediv, mixture.p(target), H.p))
        if fall > 0.5 and not (z and max(mixture.slopes(normalised(target))) - 1 < best_gap / 2):
            target = [q_m + (t_m - q_m) / (2 * fall) for q_m, t_m in zip(q, target)]
        r = mixture.slopes(q := normalised(target))
        best_gap = min(best_gap, max(r) - 1)
    return q, max_steps


class _Curvature(dict[tuple[int, int], Real]):
    """H[m, n] = sum_nu f_nu A_{nu m} A_{nu n} / p_nu^2, minus the second derivative of L / N."""

    def __init__(self, mixture: Mixture, q: Vector, diagonal: Real) -> None:
        self.mixture, self.p, self.diagonal = mixture, mixture.p(q), diagonal
        self.weights = weights = [f_nu / (p_nu * p_nu) for f_nu, p_nu in zip(mixture.f, self.p)]
        self.weighted = cache(lambda m: list(map(mul, weights, mixture.columns[m])))
        self.C: Matrix = []  # Cholesky's lower triangle, with C C^T = H on some of the indices

    def __missing__(self, index: tuple[int, int]) -> Real:  # work out an entry when first asked
        m, n = index
        entry = dot(self.weighted(m), self.mixture.columns[n]) * (self.diagonal if m == n else 1)
        self[m, n] = self[n, m] = entry
        return entry

    def forward(self, b: Vector) -> Vector:
        """Solve C x = b."""
        x: Vector = []
        for row, b_i in zip(self.C, b):
            x.append((b_i - dot(x, row)) / row[-1])
        return x

    def solve(self, indices: list[int], b: Vector) -> Vector:
        """Solve H x = b on these indices, after adding the rows that C lacks for them."""
        for m in indices[len(self.C) :]:
            row = self.forward([self[m, n] for n in indices[: len(self.C)]])
            if not (pivot := self[m, m] - dot(row, row)) > 0:
                raise ZeroDivisionError("the curvature is singular at this precision")
            self.C.append([*row, pivot**0.5])
        x = self.forward(b)
        for i in reversed(range(len(x))):  # and backward, with C^T
            x[i] = (x[i] - dot([row[i] for row in self.C[i + 1 :]], x[i + 1 :])) / self.C[i][i]
        return x


def _summit(H: _Curvature, b: Vector, z: dict[int, Real], tolerance: Real) -> dict[int, Real]:
    """Maximise b.z - z.H.z / 2 over z >= 0, from a guess, by Lawson and Hanson's active set."""
    for _ in range(20 * len(b)):  # the loop ends by itself unless rounding makes it cycle
        x = H.solve(support := list(z), [b[m] for m in z])  # entries not in z are exact zeros
        blocked = [(z[m] / (z[m] - x[i]), i) for i, m in enumerate(support) if x[i] < 0]
        if blocked:  # walk toward x until one entry reaches zero, and drop it
            length, i = min(blocked)
            z = {m: max(z[m] + length * (x_m - z[m]), 0) for m, x_m in zip(support, x)}
            del z[support[i]], H.C[i:]
            continue
        z = dict(zip(support, x))
        # Off the support the slope is b - H z. One pass over the bins gives H z without H.
        pull = list(map(mul, H.weights, H.mixture.p([z.get(m, 0) for m in range(len(b))])))
        gains = [(b[m] - dot(A, pull), m) for m, A in enumerate(H.mixture.columns) if m not in z]
        if not gains or max(gains)[0] <= tolerance:
            break
        z[max(gains)[1]] = 0  # admit the entry that gains fastest
    return z


def _error_bound(likelihood: Likelihood, q: Vector, tolerance: mpf) -> tuple[mpf, list[int]]:
    """How far any rho_n can be from any maximum, and the n that are not proved to be zero there.

    The step dq to a maximum gains (r - 1).dq, at most the tolerance. As that is far below every f,
    it loses at least sum f (dp / p)^2 / 4 = dq.H.dq / 4. So dq.H.dq <= 4 (r - 1).dq.
    """
    if max(r := likelihood.slopes(q)) - 1 > tolerance:
        return mp.inf, []
    drift = 2 * mp.sqrt(tolerance / min(likelihood.f))  # the largest fraction that a p_nu can lose
    free = [m for m in range(len(q)) if q[m] or r[m] >= 1 - drift]  # the rest keep r < 1, so q = 0
    H = _Curvature(likelihood, q, diagonal=1 - tolerance)  # lowered, lest rounding hide a flat L
    try:  # By Cauchy-Schwarz, |dq_m| <= reach_m sqrt(dq.H.dq), where reach_m^2 = (H^-1)_mm.
        reach = [mp.sqrt(H.solve(free, [mpf(m == n) for n in free])[i]) for i, m in enumerate(free)]
    except ZeroDivisionError:
        return mp.inf, []
    # Together these bound sqrt(dq.H.dq). Where q_m = 0, dq_m >= 0, so only r_m > 1 would count.
    radius = 4 * dot(reach, [max(1 - r[m] if q[m] else 0, tolerance) for m in free])
    error = radius * dot(reach, [1 / likelihood.s[m] for m in free])  # in rho_n = q_n / s_n
    return 2 * error / mp.fsum(map(truediv, q, likelihood.s)), free  # and once it is normalised


# Appendix. Checking and converting input ==========================================================


def exact(value: Number, name: str = "the value") -> Fraction:
    """The finite number `value` as a fraction, unrounded. A ValueError calls it `name`."""
    number: Any = value
    try:
        if getattr(number, "ndim", None) == 0:  # one of NumPy's, perhaps inside an array
            number = number.tolist()
        if isinstance(number, str):
            number = Fraction(number) if "/" in number else Decimal(number)
        if hasattr(number, "denominator"):  # int() frees it of NumPy's 64 bits, which wrap
            return Fraction(int(number.numerator), int(number.denominator))
        if hasattr(number, "_mpf_") and mp.isfinite(number):  # of any mpmath context
            sign, mantissa, exponent, _ = number._mpf_
            return (-1 if sign else 1) * int(mantissa) * Fraction(2) ** int(exponent)
        if not isinstance(number, Decimal) or abs(number.adjusted()) <= 100_000:
            return Fraction(*number.as_integer_ratio())
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        raise ValueError(f"{name} must be a finite number, not {value!r}") from None
    raise ValueError(f"{name} has an exponent beyond 100000")


def to_mpf(x: Edge) -> mpf:
    return mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mpf(x)


def at_most(value: mpf, limit: Fraction) -> bool:
    """Whether a value is within a limit, with neither of them rounded."""
    return bool(mp.isfinite(value)) and exact(value) <= limit


def bound_text(bound: mpf, figures: int) -> str:
    """An upper bound in a few significant figures, rounded up so that it stays a bound."""
    if not mp.isfinite(bound):
        return "inf"
    rounded = Context(figures, ROUND_CEILING).divide(*exact(bound).as_integer_ratio())
    return str(mp.nstr(mpf(str(rounded), prec=53), figures))


def non_negative(value: Number, name: str) -> Fraction:
    if (number := exact(value, name)) < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return number


def whole(value: Any, name: str, least: int = 0) -> int:
    if (number := exact(value, name)).denominator != 1 or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value}")
    return int(number)


def efficiency(eta: Number) -> Fraction:
    if not 0 < (number := exact(eta, "eta")) <= 1:
        raise ValueError(f"the efficiency needs 0 < eta <= 1 (85% is 0.85), not eta = {eta}")
    return number


def in_order(values: Any, name: str, refused: Any = Mapping | Set | str) -> Any:
    """Refuses what would yield something else: a dict its keys, a data frame its column names."""
    misleading = isinstance(values, refused) or hasattr(values, "columns")
    if misleading or isinstance(values, int | float | None) or getattr(values, "ndim", 1) == 0:
        raise ValueError(f"{name} must be a sequence or an array, not a {type(values).__name__}")
    return values


def _distribution(rho: Rho) -> list[Fraction]:
    values = [non_negative(rho_n, f"rho_{n}") for n, rho_n in enumerate(in_order(rho, "rho"))]
    if not any(values):
        raise ValueError("rho must have a positive entry")
    return values


def _state(state: str | Rho, mean: Number) -> str | list[Fraction]:
    """The name of a Gaussian state, or else the list rho_0, rho_1, ..."""
    if not isinstance(state, str):
        if abs((total := sum(rho := _distribution(state), Fraction(0))) - 1) > Fraction(1, 10**6):
            raise ValueError(f"a photon distribution must sum to 1, not {to_mpf(total)}")
        return rho
    if state == "fock":
        return [Fraction(0)] * whole(mean, "the mean of a Fock state") + [Fraction(1)]
    if state not in ("coherent", "squeezed", "thermal"):
        raise ValueError(f"state {state!r} is not coherent, squeezed, thermal, fock or a list")
    return state


def _interval(left: Number, right: Number) -> tuple[Edge, Edge]:
    def edge(value: Number) -> Edge:
        plain = value.strip().lower().lstrip("+-") if isinstance(value, str) else value
        infinite = plain in ("inf", "infinity", math.inf, -math.inf)
        return float(value) if infinite else exact(value, "a bin edge")

    if not (low := edge(left)) < (high := edge(right)):
        raise ValueError(f"a bin needs left < right, not left = {left}, right = {right}")
    return low, high


def _disjoint_bins(bins: Iterable[Sequence[Number]]) -> tuple[tuple[Edge, Edge, Fraction], ...]:
    rows = [list(in_order(row, "a bin")) if hasattr(row, "__len__") else [] for row in bins]
    if any(len(row) != 3 for row in rows):
        raise ValueError("a bin is (left, right, count); for samples use from_samples")
    ordered = sorted((*_interval(*row[:2]), non_negative(row[2], "a count")) for row in rows)
    for (_, right, _), (left, _, _) in pairwise(ordered):
        if left < right:
            raise ValueError(f"bins overlap: one starts at {to_mpf(left)}, inside another")
    if not any(k for _, _, k in ordered):
        raise ValueError("no data: no counts (is an iterator exhausted? simulate's runs only once)")
    return tuple(ordered)


def _bins_used(histogram: Histogram, model: str) -> Histogram:
    """All the bins for model "exact"; for model "paper", those that have a midpoint."""
    if model not in ("exact", "paper"):
        raise ValueError(f"model must be 'exact' or 'paper', not {model!r}")
    if not isinstance(histogram, Histogram):
        raise ValueError(f"the data must be a Histogram, not a {type(histogram).__name__}")
    finite = (row for row in histogram.bins if math.inf not in (-row[0], row[1]))
    return histogram if model == "exact" else Histogram(finite)


def _step_budget(method: str, max_steps: int | None, bins: int, cutoff: int) -> int:
    work = 5 * 10**8 // ((bins + cutoff + 20) * (cutoff + 10)) + 1  # so many multiplications
    if method not in (budgets := {"newton": 1000, "nelder-mead": work, "em": work}):
        raise ValueError(f"method must be 'newton', 'nelder-mead' or 'em', not {method!r}")
    return whole(budgets[method] if max_steps is None else max_steps, "max_steps", 1)


# Plumbing: pickles that keep their digits ---------------------------------------------------------
#
# mpmath 1.4 rounds a number to the working precision when it is unpickled or copied. Raising the
# precision meanwhile is no cure: it is global, and a process pool unpickles in a second thread.


class _MpfOf13(mpf):  # type: ignore[misc]
    """A number as mpmath 1.3 pickles it, which 1.4 cannot read. Loading turns it into an mpf."""

    def __setstate__(self, state: tuple[int, str, int, int]) -> None:
        sign, hexadecimal, exponent, bits = state
        self._mpf_ = sign, libmp.MPZ(hexadecimal, 16), exponent, bits
        self.__class__ = mpf


class _ExactUnpickler(pickle.Unpickler):
    """Reads the numbers of either version of mpmath, bit for bit."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("mpmath.ctx_mp_python", "_make_mpf"):  # how 1.4 makes a number
            return mp.make_mpf  # the same, but for the rounding
        if (module, name) == ("mpmath.ctx_mp_python", "mpf"):
            return _MpfOf13
        return super().find_class(module, name)


def unpickle(data: bytes) -> Any:
    """Like pickle.loads, but every mpf keeps all its digits, whichever mpmath wrote it."""
    return _ExactUnpickler(io.BytesIO(data)).load()


def _pack_fields(record: object) -> bytes:
    """A record's fields as a pickle of their own, which pickle.loads will hand back unopened."""
    return pickle.dumps(vars(record))


def _unpack_fields(record: object, state: bytes | dict[str, Any]) -> None:
    """Fill in a record that is being loaded. Version 1.0 wrote its fields as a bare dict."""
    if isinstance(state, bytes):
        vars(record).update(unpickle(state))
        return
    vars(record).update(state)
    if isinstance(record, Result):
        vars(record).update(_surviving_claims(record))


def _surviving_claims(result: Result) -> dict[str, Any]:
    """The fields to correct in a Result of version 1.0, if mpmath has rounded it in loading."""
    numbers: Iterable[mpf] = chain(result.rho, [result.log_likelihood], *result.matrix)
    bits = max(1, *(number.bc for number in numbers))  # the longest mantissa that is left
    decimals = int(bits * math.log10(2))
    if decimals >= 2 * result.digits + 20:  # all that version 1.0 worked with
        return {}
    # Each rho_n has moved by a fraction 2^-bits at most, and so each R_m by under four times that.
    rounding = Fraction(1, 2**bits)
    bound = exact(result.gap) * (1 + 2 * rounding) + 4 * result.histogram.runs * rounding
    return {
        "digits": min(result.digits, decimals),
        "gap": mp.fdiv(bound.numerator, bound.denominator, prec=53, rounding="u"),
        "converged": bound <= SMALL_GAP,
    }


_Record = TypeVar("_Record")


def keeps_digits(record_type: type[_Record]) -> type[_Record]:
    """Make a dataclass keep the digits of its numbers when it is pickled or copied."""
    hooks = {"__getstate__": _pack_fields, "__setstate__": _unpack_fields}
    for name, hook in hooks.items():
        setattr(record_type, name, hook)
    return record_type


keeps_digits(Minimum)
keeps_digits(Certificate)
keeps_digits(Result)


if __name__ == "__main__":
    data = Histogram.from_samples(simulate("squeezed", mean=1, eta="0.85"))
    estimate = paper_estimate(data, eta=0.85, K=19)
    print("Squeezed vacuum: mean 1, eta = 0.85, 100000 runs\n n  estimate   truth")
    for n, truth in enumerate(photon_distribution("squeezed", mean=1, cutoff=9)):
        print(f"{n:2}  {estimate[n]:8.4f}  {float(truth):6.4f}")
    print(certificate(estimate, data, "0.85", model="paper"))
