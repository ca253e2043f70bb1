"""The limits on settings, as docs/command.md and docs/laboratory.md state them.

Work near a limit takes minutes. So each command here is also given a file that it cannot open: a
setting is allowed if the command gets as far as that.
"""

import pytest

from hml_reference import Histogram
from hml_tools.analysis import analyse
from hml_tools.binning import prepare

TWO_BINS = Histogram([(0, 1, 70), (1, "inf", 30)])


@pytest.fixture
def reconstructing(hml):
    """The complaint about these flags, or None if they are allowed."""

    def complaint(*flags):
        found = hml("reconstruct", "absent.csv", *flags)
        assert found.status == 2
        return None if "absent.csv: cannot read" in found.err else found.err

    return complaint


@pytest.fixture
def simulating(hml):
    """The complaint about these words, or None if they are allowed."""

    def complaint(*words):
        found = hml("simulate", *words, "-o", "absent/out.csv")
        assert found.status == 2
        return None if "folder" in found.err else found.err

    return complaint


@pytest.mark.parametrize(
    ("flag", "limit"), [("--cutoff", 500), ("--digits", 2000), ("--bins", 70_000)]
)
def test_a_size_is_allowed_up_to_its_limit(reconstructing, flag, limit):
    assert reconstructing(flag, limit) is None
    assert "above the limit" in reconstructing(flag, limit + 1)


def test_the_tools_share_the_limit_of_500_on_the_cutoff():
    assert prepare(TWO_BINS, cutoff=500).cutoff == 500
    with pytest.raises(ValueError, match="above the limit"):
        prepare(TWO_BINS, cutoff=501)


def test_the_tools_share_the_limit_of_2000_digits():
    """An unknown method ends the work that is allowed."""
    with pytest.raises(ValueError, match="method must be"):
        analyse(TWO_BINS, digits=2000, method="none")
    with pytest.raises(ValueError, match="above the limit"):
        analyse(TWO_BINS, digits=2001, method="none")


@pytest.mark.parametrize(("cutoff", "cause"), [(500, "absent.csv"), (501, "above the limit")])
def test_a_candidate_has_a_cutoff_of_at_most_500(hml, save, cutoff, cause):
    vacuum = save("1.0\n" + "0.0\n" * cutoff)
    assert cause in hml("check", "absent.csv", "--candidate", vacuum).err


@pytest.mark.parametrize("one_more", ["--bins", "--cutoff", "--digits"])
def test_bins_cutoff_and_digits_are_together_limited_to_3e8(reconstructing, one_more):
    sizes = {"--bins": 10_000, "--cutoff": 99, "--digits": 200}  # 10,000 * 100 * 300

    def flags():
        return [f"{flag}={size}" for flag, size in sizes.items()]

    assert reconstructing(*flags()) is None
    sizes[one_more] += 1
    assert "together above the limit" in reconstructing(*flags())


def test_the_exponent_of_a_setting_is_limited_to_about_1000(reconstructing):
    assert reconstructing("--eta", "1e-1000") is None
    assert "exponent" in reconstructing("--eta", "1e-1020")


@pytest.mark.parametrize(("allowed", "refused"), [("1e-100", "0"), ("1", "1.000001")])
def test_the_efficiency_is_above_0_and_at_most_1(reconstructing, allowed, refused):
    assert reconstructing("--eta", allowed) is None
    assert "0 < eta <= 1" in reconstructing("--eta", refused)


@pytest.mark.parametrize(("eta", "third"), [("0.9", "0.3"), ("0.3", "0.1")])
def test_the_error_of_eta_is_at_most_a_third_of_eta(reconstructing, eta, third):
    a_little_more = third + "001"
    assert reconstructing("--eta", eta, "--eta-error", third) is None
    assert "eta / 3" in reconstructing("--eta", eta, "--eta-error", a_little_more)


def test_a_simulation_has_at_most_1e9_runs(simulating):
    assert simulating("thermal", "--runs", 10**9) is None
    assert "above the limit" in simulating("thermal", "--runs", 10**9 + 1)


@pytest.mark.parametrize(
    ("state", "limit"),
    [("coherent", 10_000), ("squeezed", 10_000), ("thermal", 10_000), ("fock", 500)],
)
def test_a_simulated_state_is_allowed_up_to_its_limit_of_photons(simulating, state, limit):
    assert simulating(state, "--mean", limit) is None
    assert "above the limit" in simulating(state, "--mean", limit + 1)


def test_a_simulated_list_has_a_cutoff_of_at_most_500(simulating):
    assert simulating("1" + ",0" * 500) is None
    assert "above the limit" in simulating("1" + ",0" * 501)


def test_a_simulated_histogram_has_at_most_70000_bins_with_its_two_open_ones(simulating):
    assert simulating("thermal", "--bins", 70_000 - 2) is None
    assert "above the limit" in simulating("thermal", "--bins", 70_001 - 2)
