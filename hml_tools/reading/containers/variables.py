"""The named arrays of a .npz, MATLAB or HDF5 file, through their libraries (the extra `lab`)."""

import importlib
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import IO, Any, NamedTuple, TypeAlias

from hml_tools.printing import shown

TEXT = "text"  # the fault of a variable that is a string
NO_DATA = "a netCDF dimension"  # and of one that only has a length
_PANDAS = "pandas wrote it, and its columns' names are lost: export it with to_csv(index=False)"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_PLACES = (0, 512, 1024, 2048, 4096)  # its signature may follow a header, such as MATLAB's
# The attributes that scale stored integers, as factor and offset: netCDF's and Keysight's.
_SCALES = (("scale_factor", "add_offset"), ("YInc", "YOrg"))
_SPARE_CHUNK = 2**23  # entries by which a chunk, which is unpacked whole, may exceed its array


class Variable(NamedTuple):
    """An array that has not been loaded yet."""

    shape: tuple[int, ...]
    fault: str  # why it cannot be used, if it cannot
    load: Callable[[], Any]
    unit: str = ""
    doubt: str = ""  # the warning that reading it deserves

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
    return _text(value)


def _data_set(item: Any) -> Variable:
    """An HDF5 data set. MATLAB's version 7.3 is HDF5 too, and stores the transpose."""
    fault = type_fault(item.dtype)
    matlab_class = _attribute(item, "MATLAB_class")
    if item.external or item.is_virtual:
        fault = "kept in another file, and links are not followed"
    elif item.chunks and math.prod(item.chunks) > item.size + _SPARE_CHUNK:
        fault = "stored in chunks far larger than itself; save it with smaller chunks"
    elif _attribute(item, "NAME").startswith("This is a netCDF dimension but not"):
        fault = NO_DATA
    elif matlab_class and "MATLAB_empty" in item.attrs:
        fault = "empty"
    elif matlab_class:
        fault = fault or _class_fault(matlab_class)
    unit = _attribute(item, "units", "unit", "Units", "Unit")
    if matlab_class:
        return Variable(item.shape[::-1], fault, lambda: item[()].T, unit)
    doubt = _PANDAS if _attribute(item.parent, "pandas_type").startswith("frame") else ""
    return Variable(item.shape, fault, partial(_scaled, item), unit, doubt)


def _scaled(item: Any) -> Any:
    """The values of a data set. Integers take the scale in its attributes; floats have it."""
    values = _stored(item)
    if item.dtype.kind not in "iu":
        return values
    for holder, (factor, offset) in product((item, item.parent), _SCALES):
        scale = holder.attrs  # Keysight's is on the channel's group
        if factor in scale or offset in scale:
            for key in ("_FillValue", "missing_value"):
                if key in item.attrs and (values == item.attrs[key]).any():
                    raise ValueError(f"some values are its {key}; save it without them")
            return values.astype(float) * scale.get(factor, 1) + scale.get(offset, 0)
    return values


def _stored(item: Any) -> Any:
    """The values of a data set as they are stored. A filter that h5py lacks is named."""
    try:
        return item[()]
    except OSError:
        pipeline = item.id.get_create_plist()
        for place in range(pipeline.get_nfilters()):
            code, _, _, name = pipeline.get_filter(place)
            if not _library("h5py").h5z.filter_avail(code):
                raise ValueError(
                    f"it needs the HDF5 filter {code}, {shown(_text(name))}, which h5py lacks; "
                    "save it with gzip or no compression"
                ) from None
        raise


def _text(value: object) -> str:
    """A name or an attribute as text. h5py gives bytes for what is not UTF-8."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _hdf5(file: IO[bytes]) -> Variables:
    """The data sets of an HDF5 file."""
    h5py = _library("h5py")
    found = {}

    def visit(path: str | bytes, item: Any) -> None:  # is shown no soft or external links
        """Take note of a data set."""
        name = path.decode("latin-1") if isinstance(path, bytes) else path
        is_bookkeeping = name.startswith("#")
        if isinstance(item, h5py.Dataset) and item.shape is not None and not is_bookkeeping:
            found[name] = _data_set(item)

    h5py.File(file, "r").visititems(visit)
    return {name: variable for name, variable in found.items() if variable.fault != NO_DATA}
