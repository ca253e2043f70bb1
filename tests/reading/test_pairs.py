"""A histogram as two arrays or two rows, as numpy.histogram and histcounts give it."""

import numpy as np
import pytest
from scipy.io import savemat
from support import contents

from hml_tools.reading import Layout, read

X = np.random.default_rng(0).normal(size=2000)
COUNTS, EDGES = np.histogram(X, bins=20, range=(-5, 5))
CENTRES = EDGES[:-1] + 0.25
BINS = tuple(zip(EDGES, EDGES[1:], COUNTS))


@pytest.fixture(params=["a.npz", "a.mat"])
def container(request, tmp_path):
    def write(**arrays):
        path = tmp_path / request.param
        if path.suffix == ".npz":
            np.savez(path, **arrays)
        else:
            savemat(path, arrays)
        return path

    return write


@pytest.fixture(params=["a.npy", "a.npz", "a.txt"])
def rows(request, tmp_path):
    def write(*table):
        path = tmp_path / request.param
        {".npy": np.save, ".npz": np.savez, ".txt": np.savetxt}[path.suffix](path, np.array(table))
        return path

    return write


@pytest.mark.parametrize(
    "arrays",
    [
        {"counts": COUNTS, "edges": EDGES},
        {"arr_0": COUNTS, "arr_1": EDGES},
        {"x": CENTRES, "counts": COUNTS},
        {"N": COUNTS.astype(float), "c": CENTRES, "eta": 0.7},
        {"left": EDGES[:-1], "N": COUNTS},
        {"left": EDGES[:-1], "right": EDGES[1:], "N": COUNTS},
    ],
    ids=lambda arrays: ",".join(arrays),
)
def test_two_arrays_are_a_histogram(container, arrays):
    data = read(container(**arrays))
    assert (data.values.bins, data.warnings) == (BINS, ())


@pytest.mark.parametrize("edges", [[-9, -1, 0, 0.5, 9], [*range(-9, 0), *range(0, 30, 2)]])
def test_edges_may_be_few_and_uneven(container, edges):
    counts, _ = np.histogram(X, edges)
    found = contents(container(counts=counts, edges=np.array(edges)))
    assert found.bins == tuple(zip(edges, edges[1:], counts))


@pytest.mark.parametrize("names", ["counts", ["x", "counts"]])
def test_the_counts_may_be_named_with_or_without_their_bins(container, names):
    path = container(x=CENTRES, counts=COUNTS, others=COUNTS + 1, raw=X)
    assert contents(path, variable=names).bins == BINS


def test_the_centres_are_not_taken_for_samples_in_silence(container):
    path = container(x=CENTRES, counts=COUNTS)
    assert "evenly spaced" in read(path, Layout(variable="x")).warnings[0]


def test_what_may_be_counts_or_an_adcs_samples_needs_a_flag(container):
    path = container(bins=CENTRES, values=COUNTS + 100)
    with pytest.raises(ValueError, match="--holds samples or --holds histogram"):
        read(path)
    assert contents(path, holds="samples") == sorted(COUNTS + 100)
    assert contents(path, holds="histogram").runs == 2000 + 20 * 100
    assert "may be samples, or counts" in read(path, Layout(variable="values")).warnings[0]


def test_whole_numbers_beside_a_time_are_samples(container):
    assert contents(container(t=CENTRES, v=COUNTS)) == sorted(COUNTS)


def test_a_density_is_pointed_out(container):
    assert "a density" in read(container(p=COUNTS / 1000, edges=EDGES)).warnings[0]


def test_edges_are_not_taken_for_centres_in_silence(container):
    assert "look like edges" in read(container(x=EDGES[:-1], counts=COUNTS)).warnings[0]
    with pytest.raises(ValueError, match="edges are as many as its counts"):
        read(container(edges=EDGES[:-1], counts=COUNTS))


def test_two_rows_are_a_histogram_in_either_order(rows):
    assert contents(rows(CENTRES, COUNTS)).bins == contents(rows(COUNTS, CENTRES)).bins == BINS


def test_other_rows_are_a_histogram_only_if_that_is_said(rows):
    with pytest.raises(ValueError, match="--holds histogram for rows of centre,count"):
        read(rows(CENTRES, COUNTS + 100))
    assert contents(rows(CENTRES, COUNTS + 100), holds="histogram").runs == 4000
    assert contents(rows(EDGES[:-1], EDGES[1:], COUNTS), holds="histogram").bins == BINS


def test_rows_may_stand_under_a_title(save):
    table = [["Run 7", *[""] * 19], CENTRES, COUNTS]
    assert contents(save("\n".join(",".join(map(str, row)) for row in table))).bins == BINS
