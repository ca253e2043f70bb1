"""The default range, cut-off, bins and digits, and what an outlier is, as in docs/command.md."""

from fractions import Fraction

import numpy as np
import pytest
from support import grid

from hml_tools.binning import prepare

HISTOGRAM = "left,right,count\n0,1,70\n1,inf,30\n"


def out_to(largest):
    """Samples that leave no empty stretch, with this largest abs(x)."""
    return np.linspace(-largest, largest, 1000)


def finite_edges(binned):
    return [left for left, _, _ in binned.histogram.bins[1:]]


@pytest.mark.parametrize(("largest", "end"), [(2.99, 3), (3.01, 3.5), (3.49, 3.5), (3.51, 4)])
def test_the_range_is_the_largest_sample_rounded_up_to_a_half(largest, end):
    edges = finite_edges(prepare(out_to(largest)))
    assert edges[0] == -end
    assert edges[-1] == end


@pytest.mark.parametrize(
    ("largest", "eta", "cutoff"),
    [(3.99, "1", 10), (4.01, "1", 11), (3.99, "0.5", 18), (3.99, "0.49", 19)],
)
def test_the_cutoff_is_x_squared_over_2_eta_plus_2_rounded_up(largest, eta, cutoff):
    assert prepare(out_to(largest), eta).cutoff == cutoff


@pytest.mark.parametrize(("by_formula", "cutoff"), [(199, 199), (200, 200), (201, 200)])
def test_the_default_cutoff_is_at_most_200(by_formula, cutoff):
    eta = Fraction(4**2, 2 * (by_formula - 2))
    assert prepare(out_to(3.9999), eta).cutoff == cutoff


@pytest.mark.parametrize(("bins", "cutoff"), [(18, 9), (20, 10), (22, 10)])
def test_the_default_cutoff_leaves_no_more_unknowns_than_distinct_bins(bins, cutoff):
    """The formula asks for 11 unknowns. Mirror images count once, and the open ends add one."""
    assert prepare(out_to(3.99), bins=bins).cutoff == cutoff


@pytest.mark.parametrize(("unknowns", "width"), [(32, "0.1"), (40, "0.05"), (80, "0.025")])
def test_bins_of_a_tenth_are_halved_until_each_side_has_more_than_the_unknowns(unknowns, width):
    """Each side has 40 bins of a tenth."""
    edges = finite_edges(prepare(out_to(3.99), cutoff=unknowns - 1))
    assert edges[1] - edges[0] == Fraction(width)


def is_outlier(largest, stretch):
    """Whether one run is an outlier, when an empty stretch parts it from all the others."""
    binned = prepare([*out_to(largest), largest + stretch])
    warned = any("outlier" in warning for warning in binned.warnings)
    _, _, beyond_the_range = binned.histogram.bins[-1]
    assert beyond_the_range == (1 if warned else 0)
    return warned


@pytest.mark.parametrize(("stretch", "outlier"), [(2.45, False), (2.65, True)])
def test_an_outlier_lies_beyond_an_empty_stretch_of_two_and_a_half(stretch, outlier):
    assert is_outlier(2.99, stretch) == outlier


@pytest.mark.parametrize(("fraction", "outlier"), [(0.39, False), (0.42, True)])
def test_an_outlier_of_bright_light_lies_40_percent_beyond_the_rest(fraction, outlier):
    assert is_outlier(9.99, fraction * 9.99) == outlier


def test_json_has_30_decimals_and_25_digits_of_the_log_likelihood(hml, save):
    found = hml("reconstruct", save(HISTOGRAM), "--cutoff", 1, "--json").json
    assert found["digits"] == 30
    assert sum(map(str.isdigit, found["log_likelihood"])) == 25


def test_the_table_has_6_decimals(hml, save):
    command = ["reconstruct", save(HISTOGRAM), "--cutoff", 1]
    table = hml(*command).out
    assert table == hml(*command, "--digits", 6).out
    assert table != hml(*command, "--digits", 7).out


def test_a_simulation_has_100000_runs_in_100_bins_from_minus_5_to_5(hml):
    lines = hml("simulate", "thermal").out.splitlines()
    rows = np.loadtxt(lines, delimiter=",", skiprows=1)
    assert rows[:, :2] == pytest.approx(np.array(grid(-5, 5, 100), float))
    assert rows[:, 2].sum() == 100_000


def test_a_simulation_has_one_photon_no_loss_and_seed_0(hml):
    command = ["simulate", "thermal", "--samples", "--runs", 5]
    assert hml(*command).out == hml(*command, "--mean", 1, "--eta", 1, "--seed", 0).out
