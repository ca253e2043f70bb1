"""Samples behave alike at any size and in any order."""

import copy
import pickle

import numpy as np
import pytest

from hml_tools.phase import with_phases
from hml_tools.samples import Samples

VACUUM = np.random.default_rng(0).normal(0, 0.5**0.5, 600_000)  # more than is kept in memory
EDGES = [-1, 0, 0.5, 2]


def through_a_pickle(original):
    return pickle.loads(pickle.dumps(original))


@pytest.mark.parametrize("duplicate", [through_a_pickle, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("size", [1000, 600_000])
def test_a_duplicate_holds_every_sample_and_outlives_its_original(duplicate, size):
    twin = duplicate(Samples(VACUUM[:size]))
    expected, _ = np.histogram(VACUUM[:size], [-np.inf, *EDGES, np.inf])
    assert twin.counts(EDGES) == expected.tolist()


def test_a_pickle_keeps_the_weights():
    theta = np.repeat([0, 45, 90, 135], [100, 100, 400, 400])
    data = through_a_pickle(with_phases(theta, theta, degrees=True))
    assert data.values.counts([20, 60, 100]) == pytest.approx([160] * 4)


def test_weighting_leaves_the_original_samples_as_they_were():
    samples = Samples()
    samples.add([1.0, 1.0, 1.0, 2.0], group=[0, 0, 0, 1])
    assert samples.weighted({0: 1, 1: 1}).counts([1.5]) == pytest.approx([1.5, 1.5])
    assert samples.counts([1.5]) == [3, 1]
