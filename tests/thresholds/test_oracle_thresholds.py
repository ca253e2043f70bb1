"""Where digits are claimed and where the rivals apply, as docs/departures.md states it."""

import math

import pytest
from mpmath import mp
from support import grid, noise_free, with_counts

from hml_reference import Histogram, bin_matrix, reconstruct
from hml_tools.linear import least_squares, pattern_estimate


def beside_the_node(counts_left):
    """Two bins so near x = 0 that |1> would have left only these counts, in place of |0>'s."""
    width = 0.001
    relative_chance = 2 * width**2 / 3  # the mean of A_1 / A_0 = 2 x^2 over the bins
    runs = counts_left / relative_chance
    return Histogram([(0, width / 2, runs / 2), (width / 2, width, runs / 2)])


def test_a_state_that_would_leave_under_a_thousandth_of_a_count_is_not_determined():
    result = reconstruct(beside_the_node(counts_left=0.00095), cutoff=1, digits=10)
    assert result.reason == "not determined: the bins cannot see |1>"
    assert result.digits == 0


def test_a_state_that_would_leave_over_a_thousandth_of_a_count_has_its_digits_proved():
    result = reconstruct(beside_the_node(counts_left=0.00105), cutoff=1, digits=10)
    assert result.reason == "digits proved"


@pytest.mark.parametrize(("digits_lost", "proved"), [(610, True), (680, False)])
def test_a_proof_may_take_640_more_digits(digits_lost, proved):
    """A_1 - A_0 is of the order of eta, so the curvature that parts them is of the order eta^2."""
    eta = f"1e-{digits_lost // 2}"
    bins = [(0, 1), (1, math.inf)]
    matrix = bin_matrix(with_counts(bins, [1, 1]), eta, cutoff=1, digits=800)
    with mp.workdps(800):
        half_and_half = with_counts(bins, [A_0 + A_1 for A_0, A_1 in matrix])
    result = reconstruct(half_and_half, eta, cutoff=1, digits=5)
    assert result.reason.startswith("digits proved" if proved else "not determined: many")


def test_pattern_functions_need_an_efficiency_above_a_half():
    histogram = noise_free("fock", 1, grid(bins=10), mean=0, cutoff=0)
    assert len(pattern_estimate(histogram, "0.501", cutoff=1).rho) == 2
    with pytest.raises(ValueError, match="eta > 1/2"):
        pattern_estimate(histogram, "0.5", cutoff=1)


def test_least_squares_needs_as_many_distinct_bins_as_unknowns():
    three_mirror_pairs = with_counts(grid(-2, 2, 4), [1, 10, 40, 40, 10, 1])
    assert len(least_squares(three_mirror_pairs, cutoff=2).rho) == 3
    with pytest.raises(ValueError, match="more distinct bins"):
        least_squares(three_mirror_pairs, cutoff=3)
