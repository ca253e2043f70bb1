"""What `read` and `Layout` say to arguments of the wrong type."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from support import contents

from hml_tools.reading import Layout, read


@pytest.mark.parametrize(
    "paths", [5, None, 0.5, b"data.txt", [5], [None], [["data.txt"]], np.array(0.5), np.ones(3)]
)
def test_what_is_no_file_name_is_refused(paths):
    with pytest.raises(ValueError, match="a file name must be a str or a path, not"):
        read(paths)


@pytest.mark.parametrize("layout", [5, 0, "samples", {"column": 2}, Layout])
def test_what_is_no_layout_is_refused(save, layout):
    with pytest.raises(ValueError, match="layout must be a Layout"):
        read(save("0.5\n1.5\n"), layout=layout)


@pytest.mark.parametrize("progress", [5, None, True])
def test_progress_that_cannot_be_called_is_refused(save, progress):
    with pytest.raises(ValueError, match="progress must be a function"):
        read(save("0.5\n1.5\n"), progress=progress)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("skip", "a"),
        ("skip", None),
        ("skip", 1.5),
        ("skip", math.inf),
        ("row", "2"),
        ("row", math.nan),
        ("column", 1.5),
        ("column", [1, 2]),
        ("column", b"x"),
        ("phase_column", 1.5),
        ("variable", 5),
        ("variable", b"x"),
        ("variable", ["x", 5]),
        ("holds", 5),
        ("decimal", ["comma"]),
    ],
)
def test_a_field_of_the_wrong_type_is_refused_by_name(field, value):
    with pytest.raises(ValueError, match=f"^{field} must be"):
        Layout(**{field: value})


@pytest.mark.parametrize("whole", [np.int64, float])
def test_a_whole_number_may_be_of_any_type(save, whole):
    path = save("9 9\n0.5 1.5\n2.5 3.5\n")
    assert contents(path, column=whole(2), skip=whole(1)) == [1.5, 3.5]
    assert contents(path, row=whole(2)) == [0.5, 1.5]
    with pytest.raises(ValueError, match="count from 1"):
        Layout(column=whole(0))


def test_names_may_come_from_any_iterable(save, tmp_path):
    np.savez(tmp_path / "data.npz", a=[0.5, 1.5], b=[2.5, 3.5])
    assert contents(tmp_path.glob("*.npz"), variable=iter(["a", "b"])) == [0.5, 1.5, 2.5, 3.5]
    assert contents(save("0.5\n1.5\n"), variable=None) == [0.5, 1.5]


@pytest.mark.parametrize(
    ("contents", "layout", "cause"),
    [
        ("0.1\n0.2\n0.3\nabc\n0.5\n", Layout(), "data.txt, line 4: 'abc' is not a number"),
        ("0.1\n0.2\n0.3\n", Layout(column=2), "data.txt: there is no column 2"),
    ],
)
def test_a_refusal_comes_back_from_a_pool_of_processes(save, contents, layout, cause):
    with ProcessPoolExecutor(1) as pool, pytest.raises(ValueError, match=cause):
        pool.submit(read, save(contents), layout).result()
