"""Total intervals: the likelihood is also profiled over eta and the scale, and correlation counts.

A setting has a relative error t with a normal prior. Near any value, p_nu is linear in t, and then
the whole problem is one more mixture: each setting adds two components, u+ and u-, that shift the
p_nu either way, and two bins of m counts each, which only they can fill. With t in proportion to
u+ - u-, these bins add m log(u+ u-) = constant - t^2 / 2 sigma^2 to L. An end that is found far
from where the matrix was made is sought again, with the matrix of a nearer node.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from operator import mul, truediv

from mpmath import mp, mpf

from hml_reference import Edge, Histogram, Likelihood, Matrix, Mixture, Vector, normalised
from hml_tools.chance import Z95
from hml_tools.correlation import Correlation, inflation
from hml_tools.intervals.counting import DIGITS, Counting, Intervals, unseen
from hml_tools.intervals.region import End, Region

_M = 200  # counts in each bin of a prior, which is then normal to 1% at three sigma
_RANGE = math.sqrt(2 * _M)  # the t / sigma at which u+ or u- is zero
_STEP = {"eta": Fraction(1, 20), "scale": Fraction(1, 40)}  # between nodes: 5% of a variance
_Node = tuple[Fraction, ...]  # a value of t for each setting


@dataclass(frozen=True)
class Budget:
    """The standard error that each source brings to the mean photon number. Squares add."""

    counting: float
    correlation: float
    vacuum: float
    eta: float


class _Settings:
    """The likelihood region over rho and the settings, given their relative standard errors."""

    def __init__(self, counting: Counting, errors: dict[str, float]) -> None:
        self.counting, self.errors = counting, errors
        self.centre = (Fraction(0),) * len(errors)
        self.model_at, self.region = cache(self._model_at), cache(self._region)
        # dp_nu / d log(1 + t) is much the same for every rho that fits, so take the estimate's.
        top, h = counting.region.top, Fraction(-1, 1000)
        rho, self.shifts = list(map(mul, top, counting.region.unseen)), []
        for name in errors:
            rows, missed = self._model_at(tuple(h * (other == name) for other in errors))
            p = Mixture(rows, []).p(normalised(list(map(truediv, rho, missed))))
            self.shifts.append([(new - old) / h for new, old in zip(p, counting.region.fitted)])

    def _model_at(self, node: _Node) -> tuple[Matrix, Vector]:
        """The rows, scaled as the counting region's are, and 1 / s_n."""
        if node == self.centre:
            return self.counting.region.mixture.rows, self.counting.region.unseen
        result, t = self.counting.result, dict(zip(self.errors, node))
        scale, eta = 1 + t.get("scale", 0), result.eta * (1 + t.get("eta", 0))
        scaled = Histogram((a * scale, b * scale, k) for a, b, k in result.histogram.bins)
        with mp.workdps(DIGITS):
            moved = Likelihood(scaled, eta, len(result.rho) - 1, result.model)
            pairs = zip(moved.rows, self.counting.likelihood.rows, strict=True)
            sizes = [float(min(max(max(new) / max(old), mpf(1e-50)), 1e50)) for new, old in pairs]
            rows = [[A * size for A in row] for row, size in zip(moved.in_floats().rows, sizes)]
            return rows, unseen(moved)

    def _nearest(self, q: Vector) -> _Node:
        node, u = [], q[len(q) - 2 * len(self.errors) :]
        for (name, sigma), up, down in zip(self.errors.items(), u[::2], u[1::2]):
            t = round(_RANGE * sigma * (up - down) / (up + down) / _STEP[name]) * _STEP[name]
            most = 1 / self.counting.result.eta - 1 if name == "eta" else t
            node.append(max(min(t, most), Fraction(-4, 5)))
        return tuple(node)

    def _start(self, q: Vector, node: _Node, runs: float) -> Vector:
        """The photon part of q, with the settings at the node."""
        start = [runs * q_n for q_n in normalised(q[: len(self.counting.result.rho)])]
        for t, sigma in zip(node, self.errors.values()):
            lean = max(min(t / sigma / _RANGE, 0.99), -0.99)
            start += [_M * (1 + lean), _M * (1 - lean)]
        return normalised(start)

    def _region(self, node: _Node, runs: float) -> Region:
        (rows, missed), extra = self.model_at(node), 2 * len(node)
        columns = []
        for t, sigma, shift in zip(node, self.errors.values(), self.shifts):
            for end in (_RANGE * sigma, -_RANGE * sigma):
                reach = float((end - t) / (1 + t)) * runs / (2 * _M)
                columns.append([d * reach for d in shift])
        rows = [row + [column[nu] for column in columns] for nu, row in enumerate(rows)]
        rows += [[0.0] * len(missed) + [float(i == j) for j in range(extra)] for i in range(extra)]
        counts = [runs * f_nu for f_nu in self.counting.region.mixture.f] + [_M] * extra
        start = self._start(self.counting.region.top, node, runs)
        return Region(Mixture(rows, normalised(counts)), sum(counts), missed, start, slack=0.01)

    def _top(self, runs: float) -> _Node:
        """The node beside the joint maximum, which a state on the boundary can pull aside."""
        node = self.centre
        for _ in range(3):
            node = self._nearest(self.region(node, runs).top)
        return node

    def lowest(self, c: Vector, counted: End, factor: float) -> End:
        """The total end that goes with a counting end, when each run is worth 1 / factor."""
        runs = self.counting.region.runs / factor
        node, end = self._top(runs), counted._replace(price=counted.price * math.sqrt(factor))
        fitted, tried = self.region(node, runs).fitted, set[_Node]()
        while node not in tried and len(tried) < 4:
            tried.add(node)
            (region := self.region(node, runs)).fitted = fitted  # one top for all the nodes
            end = region.lowest(c, self._start(end.q, node, runs), end.price)
            node = self._nearest(end.q)
        return min(end, counted)


class _Scatter:
    """By what factors the variance at an end exceeds that of the likelihood's own runs.

    To first order a quantity is the average over the runs of p_nu(end) / p_nu(top).
    """

    def __init__(
        self, counting: Counting, correlation: Correlation | None, variances: dict[Edge, float]
    ) -> None:
        result, index, self.region = counting.result, dict[tuple[mpf, ...], int](), counting.region
        bins = zip(result.matrix, result.histogram.bins) if correlation or variances else ()
        # Each filled bin: its row in the likelihood, its count, and the variance of that count.
        self.bins = [
            (index.setdefault(tuple(row), len(index)), float(k), variances.get(left, float(k)))
            for row, (left, _, k) in bins
            if k
        ]
        below = list(accumulate(normalised([k for _, k, _ in self.bins])))[:-1]
        ranks = correlation.ranks if correlation else ()
        self.landed = [self.bins[bisect_left(below, rank)][0] for rank in ranks]

    def _shifts(self, end: End) -> Vector:
        return [p / top - 1 for p, top in zip(self.region.mixture.p(end.q), self.region.fitted)]

    def by_correlation(self, end: End) -> float:
        """Give each run of the correlated record the bin of its rank, and watch the average."""
        shifts = self._shifts(end)
        return inflation([shifts[nu] for nu in self.landed]) if self.landed else 1

    def by_weights(self, end: End) -> float:
        """The effective number of runs is right on average, but heavy runs may matter most."""
        squares = [shift * shift for shift in self._shifts(end)]
        assumed = sum(k * squares[nu] for nu, k, _ in self.bins)
        return max(sum(v * squares[nu] for nu, _, v in self.bins) / assumed, 1) if assumed else 1


def total_intervals(
    counting: Counting,
    eta_error: float,
    scale_error: float,
    correlation: Correlation | None,
    variances: dict[Edge, float],
    progress: Callable[[str], object],
) -> tuple[Intervals, Budget]:
    """The intervals with every known error in them, and where the mean's error comes from."""
    result, ends = counting.result, counting.ends
    scatter = _Scatter(counting, correlation, variances)
    errors = {"eta": eta_error / float(result.eta), "scale": scale_error}
    if any(errors.values()) or correlation or variances:
        settings = _Settings(counting, {name: sigma for name, sigma in errors.items() if sigma})

        def widened(c: Vector, end: End) -> End:
            if end.value <= min(c):
                return end
            factor = scatter.by_correlation(end) * scatter.by_weights(end)
            return settings.lowest(
                c, end, 1.05 ** round(math.log(factor, 1.05))
            )  # to share regions

        ends = []
        for c, (low, high) in zip(counting.quantities, counting.ends):
            progress(f"total interval {len(ends) + 1} of {len(counting.ends)}")
            ends.append((widened(c, low), widened([-c_n for c_n in c], high)))
    # The mean is (<x^2> - 1/2) / eta, which says how each setting moves it.
    mean, (low, high) = sum(n * float(p) for n, p in enumerate(result.rho)), counting.ends[-2]
    noise = abs(high.value + low.value) / (2 * Z95) * math.sqrt(scatter.by_weights(high))
    budget = Budget(
        counting=noise,
        correlation=noise * math.sqrt(scatter.by_correlation(high) - 1),
        vacuum=(2 * mean + 1 / float(result.eta)) * scale_error,
        eta=mean * errors["eta"],
    )
    return counting.intervals(ends), budget
