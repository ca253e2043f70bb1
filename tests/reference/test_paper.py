"""Part I, held against the oracle."""

import numpy as np
import pytest
from support import ANSWERS, distance

from hml_reference import (
    A_matrix,
    A_n,
    Histogram,
    L,
    bin_matrix,
    certificate,
    log_likelihood,
    paper_estimate,
    reconstruct,
    simulate,
)

DATA = Histogram.from_samples(simulate("coherent", eta="0.85", runs=5000), bins=20)


@pytest.mark.parametrize(
    "case", [c for c in ANSWERS["kernel"] if c["n"] < 100 and len(c["x"]) < 16], ids=str
)
def test_eq2_as_printed_has_the_known_values(case):
    value = A_n(case["n"], float(case["x"]), float(case["eta"]))
    assert float(value) == pytest.approx(float(case["value"]), rel=1e-11, abs=0)


def test_eqs_3_and_5_as_printed_are_model_paper():
    bins, y = DATA.bins[1:-1], [0.6, -0.48, 0.64]
    A = A_matrix(bins, 0.85, 2)
    assert np.allclose(
        A, np.array(bin_matrix(DATA, 0.85, cutoff=2, model="paper"), float), 1e-12, 0
    )
    expected = log_likelihood(np.square(y), DATA, 0.85, model="paper")
    assert L(y, A, [float(k) for *_, k in bins]) == pytest.approx(float(expected), rel=1e-13)


def test_the_papers_route_finds_the_oracles_maximum():
    rho = paper_estimate(DATA, "0.85", 6)
    assert distance(rho, reconstruct(DATA, "0.85", cutoff=6, model="paper").rho) < 1e-6
    assert certificate(rho, DATA, "0.85", model="paper").gap < 0.01
