"""The named arrays of a .npz, MATLAB or HDF5 file, through their libraries (the extra `lab`)."""

import importlib
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple, TypeAlias

from hml_tools.printing import shown

TEXT = "text"  # the fault of a variable that is a string
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_PLACES = (0, 512, 1024, 2048, 4096)  # its signature may follow a header, such as MATLAB's


class Variable(NamedTuple):
    """An array that has not been loaded yet."""

    shape: tuple[int, ...]
    fault: str  # why it cannot be used, if it cannot
    load: Callable[[], Any]
    unit: str = ""

    @property
    def size(self) -> int:
        """The number of its entries."""
        return math.prod(self.shape)


Variables: TypeAlias = dict[str, Variable]
Lister: TypeAlias = Callable[[IO[bytes]], Variables]


def opener(start: bytes) -> Lister | None:
    """What lists the arrays of a file that starts so, if it is a container."""
    if any(start.startswith(_HDF5, place) for place in _HDF5_PLACES):
        return _hdf5
    if start.startswith(b"PK\3\4"):
        return _npz
    return _mat if start.startswith(b"MATLAB 5") else None


@contextmanager
def damage_named() -> Iterator[None]:
    """Each library has exceptions of its own for a broken file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"it is damaged: {shown(str(error), 120)}") from None


def type_fault(dtype: Any) -> str:
    """Why an array of this NumPy type cannot be used, if it cannot."""
    if dtype.kind in "US":
        return TEXT
    if dtype.kind == "O":
        return "pickled or nested objects, which are never loaded"
    return "" if dtype.kind in "fiu" else f"not real numbers but {str(dtype)[:40]}"


def _class_fault(kind: str) -> str:
    """The same for a class of MATLAB's."""
    if kind.startswith(("double", "single", "int", "uint")):
        return ""
    return TEXT if kind == "char" else f"a {kind}, not a plain array"


def _library(name: str) -> Any:
    """A module of the extra `lab`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(
            f"this kind of file needs {name.split('.')[0]}: run pip install '.[lab]' in the "
            "hml-reference folder, or pip install numpy scipy h5py"
        ) from None


def _npz(file: IO[bytes]) -> Variables:
    """The arrays of a .npz file, which is a zip of .npy files."""
    if not zipfile.is_zipfile(file):
        raise ValueError("it is a binary archive that is cut short or damaged")
    archive = zipfile.ZipFile(file)
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise ValueError("it is a spreadsheet or another binary archive; export the samples as CSV")
    npy = _library("numpy.lib.format")

    def load(member: str) -> Any:
        with archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    found = {}
    for member in members:
        with archive.open(member) as stream:
            is_old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
        name = member.removesuffix(".npy")
        found[name] = Variable(shape, type_fault(dtype), partial(load, member))
    return found


def _mat(file: IO[bytes]) -> Variables:
    """The variables of a MATLAB file of version 5 to 7."""
    io = _library("scipy.io")

    def load(name: str) -> Any:
        return io.loadmat(file, variable_names=[name])[name]

    return {
        name: Variable(shape, _class_fault(kind), partial(load, name))
        for name, shape, kind in io.whosmat(file)
        if name != "__function_workspace__"  # MATLAB's own bookkeeping
    }


def _attribute(item: Any, *keys: str) -> str:
    """The first of these attributes that an HDF5 item has, as text."""
    value = next((item.attrs[key] for key in keys if key in item.attrs), "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _data_set(item: Any) -> Variable:
    """An HDF5 data set. MATLAB's version 7.3 is HDF5 too, and stores the transpose."""
    fault = type_fault(item.dtype)
    matlab_class = _attribute(item, "MATLAB_class")
    if item.external or item.is_virtual:
        fault = "kept in another file, and links are not followed"
    elif matlab_class and "MATLAB_empty" in item.attrs:
        fault = "empty"
    elif matlab_class:
        fault = fault or _class_fault(matlab_class)
    unit = _attribute(item, "units", "unit", "Units", "Unit")
    if matlab_class:
        return Variable(item.shape[::-1], fault, lambda: item[()].T, unit)
    return Variable(item.shape, fault, lambda: item[()], unit)


def _hdf5(file: IO[bytes]) -> Variables:
    """The data sets of an HDF5 file."""
    h5py = _library("h5py")
    found = {}

    def visit(name: str, item: Any) -> None:  # is shown no soft or external links
        is_bookkeeping = name.startswith("#")
        if isinstance(item, h5py.Dataset) and item.shape is not None and not is_bookkeeping:
            found[name] = _data_set(item)

    h5py.File(file, "r").visititems(visit)
    return found
