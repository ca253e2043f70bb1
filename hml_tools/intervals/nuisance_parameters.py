"""Eta and the scale of x as nuisance parameters with normal priors, over which L is profiled.

A nuisance parameter is one that is uncertain but not of interest. The code calls it a setting.

A setting is off by a fraction t, whose prior is normal with a standard deviation sigma. The solver
knows only mixtures, so both the setting and its prior are written as parts of one:

- Two more columns, with shares u+ and u-, shift the p_nu as a positive and a negative t would.
  Their lean, (u+ - u-) / (u+ + u-), stands for t = lean * sigma * sqrt(2 M).
- Two more bins hold M counts each, and only u+ can fill the one, and only u- the other. They add
  M log(1 - lean^2) to L. That is nearly -t^2 / (2 sigma^2), the logarithm of the prior.

These columns have entries of both signs, which `newton` allows, and they sum to 0, since a setting
only moves runs between bins. So it is the prior's counts alone that fix u+ + u-, at 2 M / runs of
the photons' share. All told, p_nu = sum_n B_{nu n} q_n + (dp_nu / dt) (t - node) / (1 + node).

The columns make p_nu linear in t, which is right only near the t at which the matrix was made. So
matrices are made at nodes, round values of t, and an end that is found nearer to another node is
sought again from there.
"""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeAlias

from hml_reference import Likelihood, Matrix, Mixture, Vector, ctx, normalised
from hml_tools._common.histograms import stretched
from hml_tools.intervals.confidence_region import Region, rho_per_q
from hml_tools.intervals.counting import DIGITS, Counting
from hml_tools.intervals.lagrange_multiplier import End
from hml_tools.intervals.linear_bounds import Quantity

_M = 200  # counts in each bin of a prior, whose logarithm is then right to 1% at three sigma
_FULL_LEAN = math.sqrt(2 * _M)  # the t / sigma at which u+ or u- is zero
_NODE_STEP = {"eta": Fraction(1, 20), "scale": Fraction(1, 40)}  # each moves the mean by about 5%
_LOWEST_NODE = Fraction(-4, 5)  # a setting must stay positive
_MOST_NODES = 4  # tried for one end; two or three are usual
_PROBE = Fraction(-1, 1000)  # the t of a numerical derivative; negative, since eta may be 1
_SLACK = 0.01  # in L: the linear model is no better than this

_Node: TypeAlias = tuple[Fraction, ...]  # a value of t for each setting


class _Model(NamedTuple):
    """The photon columns at one node."""

    rows: Matrix  # each scaled as the counting region's is, so that values of L can be compared
    rho_per_q: Vector


class UncertainSettings:
    """Total ends, given the relative standard error of "eta", of "scale", of both or of neither."""

    def __init__(self, counting: Counting, errors: dict[str, float]) -> None:
        self.counting = counting
        self.errors = errors
        self.centre = (Fraction(0),) * len(errors)  # the settings as they were stated
        # Many ends need the same few nodes, so each of these is worked out once.
        self._model = cache(self._make_model)
        self._region = cache(self._make_region)
        self._comparable_region = cache(self._make_comparable_region)
        self.shifts = [self._shift(name) for name in errors]

    def lowest(self, quantity: Quantity, counted: End, inflation: float) -> End:
        """The total end that goes with a counting end, when each run is worth 1 / inflation."""
        runs = self.counting.region.runs / inflation
        end = counted._replace(price=counted.price * math.sqrt(inflation))  # a first guess
        node = self._top_node(runs)
        tried: set[_Node] = set()
        while node not in tried and len(tried) < _MOST_NODES:
            tried.add(node)
            region = self._comparable_region(node, runs)
            end = quantity.lowest(region, self._start(end.q, node, runs), end.price)
            node = self._nearest_node(end.q)
        # The last end counts, and not the lowest: its node was the nearest, so its model the best.
        return end if end.value < counted.value else counted  # a total is never the narrower

    def _top_node(self, runs: float) -> _Node:
        """The node beside the joint maximum, which a state on the boundary can pull aside."""
        node = self.centre
        for _ in range(_MOST_NODES - 1):
            node = self._nearest_node(self._region(node, runs).top)
        return node

    def _nearest_node(self, q: Vector) -> _Node:
        """The node nearest to the settings that q stands for."""
        shares = q[len(self.counting.result.rho) :]
        node = []
        for (name, sigma), up, down in zip(self.errors.items(), shares[::2], shares[1::2]):
            t = _FULL_LEAN * sigma * (up - down) / (up + down)
            nearest = round(t / _NODE_STEP[name]) * _NODE_STEP[name]
            if name == "eta":  # there is no matrix for an efficiency above 1
                nearest = min(nearest, 1 / self.counting.result.eta - 1)
            node.append(max(nearest, _LOWEST_NODE))
        return tuple(node)

    def _start(self, q: Vector, node: _Node, runs: float) -> Vector:
        """A place to start a search: the photon part of q, with the settings at the node."""
        photons = normalised(self.counting.region.photon_part(q))
        start = [runs * q_n for q_n in photons]
        for t, sigma in zip(node, self.errors.values()):
            lean = t / sigma / _FULL_LEAN
            lean = max(min(lean, 0.99), -0.99)  # a share of 0 would rule out the prior's counts
            start += [_M * (1 + lean), _M * (1 - lean)]
        return normalised(start)

    def _make_model(self, node: _Node) -> _Model:
        """The matrix for the settings at a node."""
        if node == self.centre:
            return _Model(self.counting.region.mixture.rows, self.counting.region.rho_per_q)
        result = self.counting.result
        t = dict(zip(self.errors, node))
        eta = result.eta * (1 + t.get("eta", 0))
        data = stretched(result.histogram, 1 + t.get("scale", Fraction(0)))
        with ctx.workdps(DIGITS):
            moved = Likelihood(data, eta, len(result.rho) - 1, result.model)
            return _Model(_scaled_alike(moved, self.counting.likelihood), rho_per_q(moved))

    def _shift(self, name: str) -> Vector:
        """dp_nu / dt for one setting. It is much the same for every rho that fits the data."""
        region = self.counting.region
        node = tuple(_PROBE if other == name else Fraction(0) for other in self.errors)
        probed = self._model(node)
        rho = [q_n * factor for q_n, factor in zip(region.top, region.rho_per_q)]
        q = normalised([rho_n / factor for rho_n, factor in zip(rho, probed.rho_per_q)])
        p = Mixture(probed.rows, region.mixture.f).p(q)
        return [(new - old) / _PROBE for new, old in zip(p, region.p_at_top)]

    def _setting_columns(self, node: _Node, runs: float) -> Matrix:
        """For each setting, the columns of u+ and u-: the shift from the node to a full lean."""
        columns = []
        for t, sigma, shift in zip(node, self.errors.values(), self.shifts):
            for full_lean in (_FULL_LEAN * sigma, -_FULL_LEAN * sigma):
                change = float((full_lean - t) / (1 + t))  # as a fraction of the node's setting
                # Together u+ and u- are 2M / runs of the photons' share, so make up for that.
                weight = change * runs / (2 * _M)
                columns.append([shift_nu * weight for shift_nu in shift])
        return columns

    def _make_region(self, node: _Node, runs: float) -> Region:
        """The mixture of the photon numbers and the settings, made linear at a node."""
        model = self._model(node)
        columns = self._setting_columns(node, runs)
        rows = [row + [column[nu] for column in columns] for nu, row in enumerate(model.rows)]
        counts = [runs * f_nu for f_nu in self.counting.region.mixture.f]
        no_photons = [0.0] * len(model.rho_per_q)
        for own in range(len(columns)):  # the bins of the priors
            rows.append(no_photons + [float(other == own) for other in range(len(columns))])
            counts.append(_M)
        return Region(
            Mixture(rows, normalised(counts)),
            runs=sum(counts),
            rho_per_q=model.rho_per_q,
            start=self._start(self.counting.region.top, node, runs),
            slack=_SLACK,
        )

    def _make_comparable_region(self, node: _Node, runs: float) -> Region:
        """The region at a node, with its drops measured from the one joint maximum."""
        top_region = self._region(self._top_node(runs), runs)
        return self._region(node, runs).measured_from(top_region)


def _scaled_alike(moved: Likelihood, stated: Likelihood) -> Matrix:
    """The rows of `moved` in floats, divided by what `stated.in_floats` divides its own by."""
    rows = []
    for row, new, old in zip(moved.in_floats().rows, moved.rows, stated.rows, strict=True):
        size = max(new) / max(old)
        size = float(min(max(size, ctx.mpf(1e-50)), 1e50))  # a count far out can outrun floats
        rows.append([B * size for B in row])
    return rows
