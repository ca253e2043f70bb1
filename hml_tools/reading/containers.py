"""Files of named arrays, .npz, MATLAB and HDF5, through their own libraries (the extra `lab`)."""

import importlib
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import IO, Any, NamedTuple

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.arrays import array_contents
from hml_tools.reading.layout import Account, Contents, Layout, NoSuchColumn
from hml_tools.reading.npy import Array

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TEXT = "text"


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    fault: str  # why it cannot be used, if it cannot
    load: Callable[[], Any]
    unit: str = ""


_Variables = dict[str, _Variable]


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(
            f"this kind of file needs {name.split('.')[0]}: run pip install '.[lab]' in the "
            "hml-reference folder, or pip install numpy scipy h5py"
        ) from None


def _type_fault(dtype: Any) -> str:
    if dtype.kind in "US":
        return _TEXT
    if dtype.kind == "O":
        return "pickled or nested objects, which are never loaded"
    return "" if dtype.kind in "fiu" else f"not real numbers but {str(dtype)[:40]}"


def _class_fault(kind: str) -> str:
    """The same for a class of MATLAB's."""
    if kind.startswith(("double", "single", "int", "uint")):
        return ""
    return _TEXT if kind == "char" else f"a {kind}, not a plain array"


def _npz(file: IO[bytes]) -> _Variables:
    if not zipfile.is_zipfile(file):
        raise ValueError("it is a binary archive that is cut short or damaged")
    archive, found = zipfile.ZipFile(file), {}
    if not (members := [name for name in archive.namelist() if name.endswith(".npy")]):
        raise ValueError("it is a spreadsheet or another binary archive; export the samples as CSV")
    npy = _library("numpy.lib.format")
    for member in members:
        with archive.open(member) as stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                stream
            )

        def load(member: str = member) -> Any:
            with archive.open(member) as stream:
                return npy.read_array(stream, allow_pickle=False)

        found[member.removesuffix(".npy")] = _Variable(shape, _type_fault(dtype), load)
    return found


def _mat(file: IO[bytes]) -> _Variables:
    io, found = _library("scipy.io"), {}
    for name, shape, kind in io.whosmat(file):

        def load(name: str = name) -> Any:
            return io.loadmat(file, variable_names=[name])[name]

        found[name] = _Variable(shape, _class_fault(kind), load)
    return found


def _hdf5(file: IO[bytes]) -> _Variables:
    h5py, found = _library("h5py"), {}

    def text(item: Any, *keys: str) -> str:
        value = next((item.attrs[key] for key in keys if key in item.attrs), "")
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    def visit(name: str, item: Any) -> None:  # is shown no soft or external links
        if isinstance(item, h5py.Dataset) and item.shape is not None and not name.startswith("#"):
            fault, matlab = _type_fault(item.dtype), text(item, "MATLAB_class")
            if item.external or item.is_virtual:
                fault = "kept in another file, and links are not followed"
            elif matlab:
                fault = "empty" if "MATLAB_empty" in item.attrs else fault or _class_fault(matlab)
            shape = item.shape[::-1] if matlab else item.shape  # MATLAB stores the transpose
            unit = text(item, "units", "unit", "Units", "Unit")
            found[name] = _Variable(shape, fault, lambda: item[()].T if matlab else item[()], unit)

    h5py.File(file, "r").visititems(visit)
    return found


def opener(start: bytes) -> Callable[[IO[bytes]], _Variables] | None:
    """What lists the arrays of a file that starts so, if it is a container."""
    if any(start.startswith(_HDF5, at) for at in (0, 512, 1024, 2048, 4096)):
        return _hdf5
    return _npz if start.startswith(b"PK\3\4") else _mat if start.startswith(b"MATLAB 5") else None


@contextmanager
def _damage_named() -> Iterator[None]:
    """Each library has exceptions of its own for a broken file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ValueError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"it is damaged: {shown(str(error), 120)}") from None


def _role(name: str) -> str | None:
    return column_names.role(name.rpartition("/")[2])


def _is_axis(name: str) -> bool:
    """Whether a name means time, phase or row number. Here "s" may well mean the signal."""
    word = name.rpartition("/")[2].lower()
    return word in ("index", "idx") or (_role(name) in ("time", "phase") and word[:1] != "s")


def _listed(variables: _Variables) -> str:
    names = [
        f"{name[:60]} ({' x '.join(map(str, found.shape)) or 1}{found.fault and ': '}{found.fault})"
        for name, found in variables.items()
    ]
    return (
        ", ".join(names[:30]) + ", ..." * (len(names) > 30) or "no arrays (links are not followed)"
    )


def _named(variables: _Variables, wanted: str) -> str:
    """The variable of this name, with or without its path."""
    found = [name for name in variables if name == wanted.lstrip("/")]
    if len(found := found or [name for name in variables if name.endswith(f"/{wanted}")]) != 1:
        raise NoSuchColumn(
            f"no one variable is named {shown(wanted)}; it holds {_listed(variables)}"
        )
    return found[0]


def _only_candidate(variables: _Variables) -> str:
    """The one array that can be the samples: no setting, time or phase."""
    sizes = {
        name: math.prod(found.shape) for name, found in variables.items() if found.fault != _TEXT
    }
    usable = [name for name in sizes if sizes[name] > 1 and not _is_axis(name)]
    if len(usable := [name for name in usable if sizes[name] >= 16] or usable) != 1:
        cure = "say which are samples with --variable NAME"
        if all(found.fault for found in variables.values()):
            cure = "save the samples as a plain array of real numbers"
        raise ValueError(f"it holds {_listed(variables)}; {cure}")
    return usable[0]


def _array(name: str, variable: _Variable) -> Array:
    if variable.fault:
        raise ValueError(f"{shown(name)} is {variable.fault}")
    limits.require(f"the size of {shown(name)}", math.prod(variable.shape), 0, limits.ARRAY)

    def chunks() -> Iterator[bytes]:
        with _damage_named():
            values = variable.load()
            if fault := _type_fault(values.dtype):
                raise ValueError(f"{shown(name)} is {fault}")
        for start in range(0, max(values.size, 1), 8192):
            yield values.flat[start : start + 8192].astype("<f8").tobytes()

    return Array(variable.shape, "<f8", False, chunks())


def container_contents(
    file: IO[bytes], lister: Callable[[IO[bytes]], _Variables], layout: Layout
) -> Iterator[tuple[Account, Contents]]:
    """Each variable chosen, with the phases and times that lie beside it."""
    with _damage_named():
        variables = lister(file)
    phase = _named(variables, layout.phase_column) if isinstance(layout.phase_column, str) else None
    wanted = [layout.variable] if isinstance(layout.variable, str) else layout.variable
    rest = {name: found for name, found in variables.items() if name != phase}
    for name in [_named(variables, each) for each in wanted] or [_only_candidate(rest)]:
        (shape, _, _, unit), account, beside = variables[name], Account(name), {}
        account.unit = column_names.unit(unit or name)
        if not wanted and (
            sealed := [other for other in variables if "struct" in variables[other].fault]
        ):
            account.notes.append(
                f"the struct {shown(sealed[0])} cannot be opened; are the samples in it?"
            )
        for role in ("phase", "time") if not (layout.row or layout.column) else ():
            near = [
                other
                for other, found in variables.items()
                if _is_axis(other)
                and _role(other) == role
                and _group(other) == _group(name)
                and other != name
                and not found.fault
            ]
            if len(near := [phase] if phase and role == "phase" else near) != 1:
                continue
            found, size = variables[near[0]], math.prod(variables[near[0]].shape)
            if size in (1, math.prod(shape)):  # one for each run, or one for all
                values = _array(near[0], found).values()
                beside[f"{role}s"] = values if size > 1 else cycle(values)
                if role == "phase":
                    account.how.append(f"phases in {shown(near[0])}")
                    account.phase_unit = column_names.unit(found.unit or near[0])
            elif role == "phase":
                unmatched = f"{shown(near[0])} does not hold one phase for each of {shown(name)}"
                if phase:
                    raise ValueError(unmatched)
                account.notes.append(f"{unmatched}, so the phase is not tested")
        yield account, array_contents(_array(name, variables[name]), layout, account, beside)


def _group(name: str) -> str:
    return name.rpartition("/")[0]
