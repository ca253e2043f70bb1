"""The measured light is quoted rightly."""

import pytest
from support import ROOT

from hml_tools.datasets import measured_light
from hml_tools.reading import read

SOURCE = ROOT.parent / "shared" / "lab-data" / "gkp-pooled.csv"


def test_it_holds_19610_runs_at_each_of_six_phases_with_a_mean_of_minus_026():
    light = measured_light()
    total = sum((left + right) / 2 * k for left, right, k in light.bins[1:-1])
    assert light.runs == 6 * 19_610
    assert float(total / light.runs) == pytest.approx(-0.26, abs=0.005)


@pytest.mark.skipif(not SOURCE.exists(), reason="the laboratory data are absent")
def test_every_bin_is_that_of_its_source():
    assert measured_light() == read(SOURCE).values
