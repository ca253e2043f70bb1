"""What an HDF5 file says about its arrays, and values that are no samples."""

import h5py
import numpy as np
import pytest
from scipy import sparse
from support import contents

from hml_tools.reading import Layout, read

X = np.random.default_rng(0).normal(size=240)


@pytest.fixture
def h5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        yield file


def closed(file):
    name = file.filename
    file.close()
    return name


@pytest.mark.parametrize(("kind", "expected"), [("i2", [2, 5]), ("f8", [2, 8])])
def test_only_integers_take_keysights_scale(h5, kind, expected):
    h5.create_dataset("x", data=[2, 8], dtype=kind).attrs.update(YInc=0.5, YOrg=1)
    assert contents(closed(h5)) == expected


def test_keysights_scale_is_on_the_channel(h5):
    h5["Channel 1/Data"] = np.array([2, 8], "i2")
    h5["Channel 1"].attrs.update(YInc=0.5, YOrg=1)
    assert contents(closed(h5)) == [2, 5]


@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_a_fill_value_is_no_sample(h5, kind):
    h5.create_dataset("x", data=[2, -999, 8], dtype=kind).attrs["_FillValue"] = -999
    with pytest.raises(ValueError, match="are its _FillValue"):
        read(closed(h5))


def test_a_netcdf_dimension_without_data_is_passed_over(h5):
    h5["trace"] = X
    h5["phase"] = np.zeros(240)
    h5["phase"].attrs["NAME"] = b"This is a netCDF dimension but not a netCDF variable. 240"
    data = read(closed(h5))
    assert (len(data.values), data.phases, data.warnings) == (240, None, ())


def test_text_of_any_kind_is_passed_over_without_a_warning(h5):
    h5["trace"] = X
    h5["notes"] = ["a remark"] * 20
    h5[b"temp \xb0C"] = 21.5
    assert read(closed(h5)).warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_unit_is_read_in_either_encoding(h5, encoding):
    h5["x"] = X
    h5["x"].attrs["units"] = np.bytes_("\N{MICRO SIGN}V".encode(encoding))
    assert read(closed(h5)).unit == "uV"


def test_a_missing_filter_is_named(h5):
    options = {"chunks": (240,), "compression": 32001, "allow_unknown_filter": True}
    h5.create_dataset("x", (240,), "f8", **options).id.write_direct_chunk((0,), X.tobytes())
    with pytest.raises(ValueError, match="needs the HDF5 filter 32001"):
        read(closed(h5))


def test_a_pandas_frame_is_read_only_by_name(h5):
    h5["df/block0_values"] = X
    h5["df"].attrs["pandas_type"] = b"frame"
    path = closed(h5)
    with pytest.raises(ValueError, match=r"pandas wrote it.*to_csv"):
        read(path)
    assert "pandas wrote it" in read(path, Layout(variable="block0_values")).warnings[0]


def test_a_group_that_holds_itself_is_entered_once(h5):
    h5["run/x"] = X
    h5["run/again"] = h5["run"]
    assert contents(closed(h5)) == sorted(X)


@pytest.mark.parametrize("name", ["a.h5", "a.npz", "a.npy"])
def test_named_fields_are_arrays_of_their_own(tmp_path, name):
    runs = np.zeros(240, [("phase", "f4"), ("x", "f8"), ("label", "S3")])
    runs["x"] = X
    runs["phase"] = np.linspace(0, np.pi, 240, endpoint=False)
    np.save(tmp_path / "a.npy", runs)
    np.savez(tmp_path / "a.npz", runs=runs)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["runs"] = runs
    assert contents(tmp_path / name) == contents(tmp_path / name, variable="x") == sorted(X)
    assert "240 effective runs" in read(tmp_path / name, Layout(phase_column="phase")).read[-1]


def test_the_arrays_of_a_sparse_matrix_are_no_samples(tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.csr_matrix(X))
    with pytest.raises(ValueError, match="sparse matrix"):
        read(tmp_path / "a.npz")


def test_evenly_spaced_values_draw_a_warning(save):
    path = save("".join(f"{n / 7:.3f}\n" for n in range(50)))
    assert "evenly spaced" in read(path).warnings[0]


def test_octaves_variables_are_not_pooled(save):
    path = save("# name: x\n# type: matrix\n1\n# name: y\n# type: scalar\n2\n")
    with pytest.raises(ValueError, match="save -v7"):
        read(path)
