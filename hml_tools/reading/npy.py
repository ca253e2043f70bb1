"""NumPy's .npy files, streamed without NumPy."""

import ast
import copy
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, tee

from hml_tools.samples import RAW_TRACES

MAGIC = b"\x93NUMPY"
_CODES = {"f2": "e", "f4": "f", "f8": "d", "i1": "b", "i2": "h", "i4": "i", "i8": "q"}
_CODES |= {"u1": "B", "u2": "H", "u4": "I", "u8": "Q"}


def parse(first: bytes, rest: Iterator[bytes]) -> "Array":
    """The array of a .npy file, from its first chunk and the others."""
    start = 10 if first[6:7] == b"\1" else 12
    end = start + int.from_bytes(first[8:start], "little")
    text = re.sub(r"(?<=\d)L", "", first[start : min(end, 5000)].decode("latin-1"))  # Python 2's 5L
    try:
        with warnings.catch_warnings(action="ignore"):
            header = ast.literal_eval(text.strip())
        kind, by_columns = str(header["descr"]), bool(header["fortran_order"])
        shape = [int(size) for size in header["shape"]]
    except (ValueError, SyntaxError, TypeError, LookupError, OverflowError, MemoryError):
        raise ValueError("its .npy header is damaged") from None
    if kind[1:] in ("f12", "f16"):
        raise ValueError(
            "it holds long doubles, which differ between machines: save x.astype(float)"
        )
    if not re.fullmatch(r"[<>|=]..", kind) or kind[1:] not in _CODES:
        what = "pickled Python objects" if kind[1:2] == "O" else repr(kind[:40])
        raise ValueError(f"it holds {what}, not plain floats or integers")
    return Array(shape, kind, by_columns, chain([first[end:]], rest))


class Array:
    """A one- or two-dimensional array of real numbers, to be read once. A vector is one column."""

    def __init__(
        self, shape: Sequence[int], kind: str, by_columns: bool, chunks: Iterator[bytes]
    ) -> None:
        sizes = [size for size in shape if size != 1]
        if len(sizes) > 2 or min(shape, default=1) < 0:
            raise ValueError(
                f"its shape is {tuple(shape)}: one or two dimensions are needed; if it holds raw "
                f"time traces, {RAW_TRACES}"
            )
        self.rows, self.columns = (*sizes, 1, 1)[:2]
        self._order, self._code = kind[0].replace("|", "="), _CODES[kind[1:]]
        self._by_columns, self._chunks = by_columns, chunks

    def _blocks(self) -> Iterator[tuple[float, ...]]:
        size, pending = struct.calcsize(self._order + self._code), b""
        left = self.rows * self.columns
        for chunk in self._chunks:
            pending += chunk
            count = min(len(pending) // size, left)
            yield struct.unpack_from(f"{self._order}{count}{self._code}", pending)
            pending, left = pending[count * size :], left - count
            if pending and not left:
                raise ValueError("more follows the array; save each array to a file of its own")
        if left:
            raise ValueError(f"it is cut short: {left} of its values are missing")

    def values(self, *, row: int | None = None, column: int | None = None) -> Iterator[list[float]]:
        """Blocks of one row or column, counted from 0, or else of everything."""
        total, seen = self.rows * self.columns, 0
        down, across = (1, self.rows) if self._by_columns else (self.columns, 1)
        if row is not None:
            start, step, count = row * down, across, self.columns
        elif column is not None:
            start, step, count = column * across, down, self.rows
        else:
            start, step, count = 0, 1, total
        taken, stop = 0, start + count * step
        for block in self._blocks():
            first = start + taken * step - seen
            yield (values := list(map(float, block[first : max(stop - seen, 0) : step or 1])))
            seen, taken = seen + len(block), taken + len(values)

    def twin(self) -> "Array":
        """The same array, to be read once more alongside."""
        other = copy.copy(self)
        self._chunks, other._chunks = tee(self._chunks)
        return other

    def table(self) -> list[tuple[float, ...]]:
        """All the rows at once, infinities included."""
        flat = tuple(chain.from_iterable(self._blocks()))
        if self._by_columns:
            return [flat[i :: self.rows] for i in range(self.rows)]
        return [flat[i * self.columns : (i + 1) * self.columns] for i in range(self.rows)]
