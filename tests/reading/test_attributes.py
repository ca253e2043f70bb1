"""What an HDF5 file says about its arrays, and values that are no samples."""

from pathlib import Path

import pytest

from hml_tools.reading import read
from hml_tools.reading.containers.variables import _hdf5

h5py = pytest.importorskip("h5py")


@pytest.mark.parametrize("keys", [("YInc", "YOrg"), ("scale_factor", "add_offset")])
@pytest.mark.parametrize(("kind", "expected"), [("i2", [2, 5]), ("f8", [2, 8])])
def test_only_integers_take_a_scale(tmp_path: Path, keys, kind, expected) -> None:
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=[2, 8], dtype=kind).attrs.update(zip(keys, (0.5, 1)))
    with open(tmp_path / "a.h5", "rb") as stream:
        assert list(_hdf5(stream)["x"].load()) == expected


def test_a_huge_chunk_is_refused(tmp_path: Path) -> None:
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (2000,), "f8", maxshape=(None,), chunks=(2 * 10**8,))
    with pytest.raises(ValueError, match="smaller chunks"):
        read(tmp_path / "a.h5")


def test_evenly_spaced_values_are_doubted(tmp_path: Path) -> None:
    (tmp_path / "a.txt").write_text("".join(f"{n / 7:.3f}\n" for n in range(50)))
    assert "evenly spaced" in " ".join(read(tmp_path / "a.txt").warnings)


def test_octaves_variables_are_not_pooled(tmp_path: Path) -> None:
    (tmp_path / "a.mat").write_text("# name: x\n# type: matrix\n1\n# name: y\n# type: scalar\n2\n")
    with pytest.raises(ValueError, match="save -v7"):
        read(tmp_path / "a.mat")


def test_a_vacuum_beside_a_possible_signal_is_doubted(tmp_path: Path) -> None:
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["vac"] = [n**2 for n in range(20)]
    assert "named as a vacuum" not in " ".join(read(tmp_path / "a.h5").warnings)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["phase_averaged"] = [n**3 for n in range(20)]
    assert "named as a vacuum" in " ".join(read(tmp_path / "a.h5").warnings)
