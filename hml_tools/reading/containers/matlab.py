"""The leaves of a MATLAB file up to version 7. Version 7.3 is HDF5, but has the same classes."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Any

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading.containers.leaves import (
    EMPTY,
    TEXT,
    Fault,
    Leaf,
    Name,
    Refusal,
    closed,
    damage_named,
    flattened,
    library,
)

SPARSE = Fault("a sparse matrix; save full() of it")
LONG_CELL = Fault(f"above the limit of {limits.ENTRIES} entries; join them in one array")

_NUMERIC = re.compile(r"double|single|u?int\d+")
_WITH_LEAVES = ("struct", "cell", "object")
_WITHOUT_SAMPLES = ("logical", "function", "function_handle", "datetime", "duration", "categorical")
_BOOKKEEPING = "__function_workspace__"  # where MATLAB keeps the insides of its objects

_LARGE = 10**7  # numbers; a larger array is loaded only when it is needed


def class_fault(kind: str) -> Fault | None:
    """What a class of MATLAB's is, if it is no plain array."""
    if _NUMERIC.fullmatch(kind):
        return None
    if kind in ("char", "string"):
        return TEXT
    if kind == "sparse":
        return SPARSE
    if kind in _WITHOUT_SAMPLES:
        return Fault(f"of MATLAB's class {kind}", may_hold_samples=False)
    return Fault(f"a {kind[:40]}, which only MATLAB can open; save its numbers as a plain array")


def mat4_leaves(file: IO[bytes]) -> Iterator[Leaf]:
    """Version 4 has only matrices."""
    for name, shape, kind in library("scipy.io").whosmat(file):
        yield from _variable(file, name, shape, kind, is_wanted=False)


def mat5_leaves(file: IO[bytes], wanted: Sequence[str]) -> Iterator[Leaf]:
    """Each variable is taken by itself, so that one that SciPy cannot read spoils no other."""
    first_words = {re.split(r"[./{(]", name.lstrip("/"))[0] for name in wanted}
    for name, piece in library("scipy.io.matlab").varmats_from_mat(file):
        if name in ("", _BOOKKEEPING):
            continue
        shape, kind = _shape_and_class(piece)
        yield from _variable(piece, name, shape, kind, is_wanted=name in first_words)


def _shape_and_class(piece: IO[bytes]) -> tuple[tuple[int, ...], str]:
    """What the header of a file's only variable says."""
    try:
        [(_, shape, kind)] = library("scipy.io").whosmat(piece)
    except TypeError:  # a string, a table or another modern object has no shape there
        return (), "object"
    return shape, "object" if kind == "opaque" else kind


def _variable(
    file: IO[bytes], word: str, shape: tuple[int, ...], kind: str, *, is_wanted: bool
) -> list[Leaf]:
    """The leaves of one variable. Only loading shows its fields, and whether it is complex."""
    name = Name.of(word)
    leaf = Leaf(name, shape, partial(_load_real, file, word), order="F")
    fault = None if kind in _WITH_LEAVES else class_fault(kind)
    if kind in _WITH_LEAVES and leaf.size > limits.ENTRIES:
        fault = LONG_CELL
    if fault or leaf.size > limits.ARRAY or (leaf.size > _LARGE and not is_wanted):
        return [leaf._replace(fault=fault)]
    try:
        with damage_named():
            return list(_leaves(name, _load(file, word)))
    except ValueError as error:
        return [closed(name, Fault(f"unreadable, for {error}"), shape)]


def _load(file: IO[bytes], word: str) -> Any:
    """A variable, as SciPy reads it."""
    return library("scipy.io").loadmat(file, variable_names=[word])[word]


def _load_real(file: IO[bytes], word: str) -> Any:
    """A large array, which was taken to be real."""
    values = _load(file, word)
    if values.dtype.kind == "c":
        raise Refusal(f"{shown(word)} is complex: say --variable {word}.real or {word}.imag")
    return values


def _leaves(name: Name, value: Any) -> Iterator[Leaf]:
    """The leaves of whatever SciPy has made of a variable."""
    matlab = library("scipy.io.matlab")
    if value is None:  # what SciPy puts in a struct without fields
        yield closed(name, EMPTY)
    elif isinstance(value, matlab.MatlabOpaque):
        yield _opaque(name, value)
    elif isinstance(value, matlab.MatlabFunction):
        yield Leaf(name, (), lambda: None, class_fault("function_handle"))
    elif library("scipy.sparse").issparse(value):
        yield closed(name, SPARSE, value.shape)
    elif not value.dtype.hasobject or not value.size:
        yield from flattened(Leaf(name, value.shape, lambda: value, order="F"), value.dtype)
    elif value.size > limits.ENTRIES:
        yield closed(name, LONG_CELL, value.shape)
    elif value.dtype.names:
        for number, struct in enumerate(value.ravel(order="F"), 1):
            its_name = name.item(number, "()") if value.size > 1 else name
            for word in value.dtype.names:
                yield from _leaves(its_name.field(word), struct[word])
    else:
        for number, entry in enumerate(value.ravel(order="F"), 1):
            yield from _leaves(name.item(number), entry)


def _opaque(name: Name, value: Any) -> Leaf:
    """A modern object. SciPy gives only its class, and in some versions its name beside that."""
    record = dict(zip(value.dtype.names, value.item(0)))
    kind = record.get("s2", b"").decode("latin-1") or str(record.get("_Class", "object"))
    own_name = record.get("s0", b"").decode("latin-1")
    return Leaf(Name.of(own_name) if own_name else name, (), lambda: None, class_fault(kind))
