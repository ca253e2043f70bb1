"""Raw units, narrow data and glitches, as docs/command.md and docs/laboratory.md state them."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from hml_reference import Histogram
from hml_tools.analysis import analyse
from hml_tools.binning import prepare
from hml_tools.calibration import from_vacuum

VACUUM_VARIANCE = 0.5


def normal(variance, runs=5000):
    """Normal quantiles, with a mean of 0 and exactly this variance."""
    quantiles = norm.ppf((np.arange(runs) + 0.5) / runs)
    return quantiles / quantiles.std() * math.sqrt(variance)


def bright(mean_square):
    """Evenly spread samples, which have no tails to be taken for outliers."""
    spread = np.linspace(-1, 1, 2000)
    return spread / spread.std() * math.sqrt(mean_square)


def warnings_on(data, **settings):
    return " ".join(prepare(data, **settings).warnings)


@pytest.mark.parametrize(("standard_errors", "warned"), [(3.8, False), (4.2, True)])
def test_a_variance_4_standard_errors_too_small_draws_a_warning(standard_errors, warned):
    runs = 5000
    standard_error = VACUUM_VARIANCE * math.sqrt(2 / runs)
    samples = normal(VACUUM_VARIANCE - standard_errors * standard_error, runs)
    assert ("narrower than the vacuum" in warnings_on(samples)) == warned


def test_data_with_under_a_fifth_of_the_vacuums_variance_are_refused():
    assert "narrower than the vacuum" in warnings_on(normal(0.21 * VACUUM_VARIANCE))
    with pytest.raises(ValueError, match="narrower than the vacuum"):
        prepare(normal(0.19 * VACUUM_VARIANCE))


def test_data_in_steps_of_1_are_refused():
    levels = np.round(normal(variance=9))
    assert "steps" not in warnings_on(0.95 * levels)
    with pytest.raises(ValueError, match="steps of 1"):
        prepare(levels)


@pytest.mark.parametrize("cutoff", [None, 20])
def test_a_mean_square_above_100_is_refused(cutoff):
    assert "far beyond the vacuum" not in warnings_on(bright(99), cutoff=cutoff)
    with pytest.raises(ValueError, match="far beyond the vacuum"):
        prepare(bright(101), cutoff=cutoff)


def test_a_higher_cutoff_allows_a_mean_square_as_high():
    assert "far beyond the vacuum" not in warnings_on(bright(149), cutoff=150)
    with pytest.raises(ValueError, match="far beyond the vacuum"):
        prepare(bright(151), cutoff=150)


@pytest.mark.parametrize(("mean_square", "warned"), [(99, False), (101, True)])
def test_a_histogram_with_a_cutoff_is_only_warned_of_a_mean_square_above_100(mean_square, warned):
    histogram = Histogram.from_samples(bright(mean_square), bins=200, low=-20, high=20)
    assert ("far beyond the vacuum" in warnings_on(histogram, cutoff=20)) == warned


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("sigmas", "left_out"), [(9.8, False), (10.2, True)])
def test_a_glitch_beyond_ten_sigma_is_left_out_of_the_vacuum_trace(sigmas, left_out, side):
    trace = np.sort([*normal(variance=1, runs=1000), side * sigmas])  # no order in time
    calibration = from_vacuum(trace)
    offset = 0 if left_out else trace.mean()
    assert float(calibration.offset) == pytest.approx(offset, abs=1e-9)
    found = analyse(normal(variance=1), calibration=calibration, cutoff=0, bins=4, digits=3)
    assert any("ten standard deviations" in warning for warning in found.warnings) == left_out
