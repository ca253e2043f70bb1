"""A candidate may come in any container, and a density matrix is told what it is."""

import gzip

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hml_tools.reading.candidates import read_candidate

RHO = np.array([0.5, 0.375, 0.125])


def save_h5(path, arrays):
    with h5py.File(path, "w") as file:
        file.create_group("fit").update(arrays)


def save_gzipped_mat(path, arrays):
    savemat(path, arrays)
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "a.mat": savemat,
    "a.h5": save_h5,
    "gzipped.mat": save_gzipped_mat,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("arrays", [{"p": RHO, "eta": 0.8}, {"rho": RHO, "errors": RHO / 9}])
def test_the_only_array_or_the_one_named_rho_is_the_candidate(tmp_path, name, arrays):
    WRITERS[name](tmp_path / name, arrays)
    assert read_candidate(tmp_path / name).rho == RHO.tolist()


def test_two_unnamed_arrays_are_not_guessed_between(tmp_path):
    np.savez(tmp_path / "a.npz", RHO, RHO)
    with pytest.raises(ValueError, match="name the candidate rho"):
        read_candidate(tmp_path / "a.npz")


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("name", [*WRITERS, "a.npy", "a.txt"])
def test_a_square_table_is_named_as_a_density_matrix(tmp_path, name, kind):
    bare = {
        "a.npy": lambda path, arrays: np.save(path, arrays["rho"]),
        "a.txt": lambda path, arrays: np.savetxt(path, arrays["rho"]),
    }
    (WRITERS | bare)[name](tmp_path / name, {"rho": np.diag(RHO).astype(kind)})
    with pytest.raises(ValueError, match=r"3 x 3, like a density matrix: save .* diagonal"):
        read_candidate(tmp_path / name)
