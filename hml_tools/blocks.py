"""Any number of floats, kept as short sorted blocks in a temporary file."""

import os
import tempfile
import weakref
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

BLOCK = 2048  # values; short blocks sort fastest
_IN_MEMORY = 2**22  # bytes, beyond which the file moves to the disk
_BYTES = array("d").itemsize


class _Place(NamedTuple):
    """Where a block lies in the file, in bytes, and whose it is."""

    group: int
    start: int
    length: int


class SortedBlocks:
    """Values in numbered groups. A loop gives (group, block), each block in increasing order."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: list[_Place] = []
        self._waiting: dict[int, list[float]] = defaultdict(list)  # too few yet for a block

    def extend(self, group: int, values: Iterable[float]) -> None:
        """Take in more values of one group."""
        self._waiting[group].extend(values)
        if len(self._waiting[group]) >= BLOCK:
            self._store(group)

    def _store(self, group: int) -> None:
        """Write the values of a group that are waiting, as one block."""
        block = array("d", sorted(self._waiting.pop(group)))
        if block:
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(block.tobytes())
            self._places.append(_Place(group, start, len(block) * _BYTES))

    def __iter__(self) -> Iterator[tuple[int, Sequence[float]]]:
        for group in list(self._waiting):
            self._store(group)
        for place in self._places:
            self._file.seek(place.start)
            yield place.group, array("d", self._file.read(place.length))

    def __getstate__(self) -> dict[str, object]:
        return {"blocks": list(self)}

    def __setstate__(self, state: dict[str, list[tuple[int, Sequence[float]]]]) -> None:
        SortedBlocks.__init__(self)
        for group, block in state["blocks"]:
            self.extend(group, block)
