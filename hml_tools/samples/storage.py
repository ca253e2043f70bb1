"""Any number of floats, kept as short sorted blocks: in memory at first, then in a temporary file.

Threads and forked processes share an open file, and with it the position from which it is read
next. So no read here uses that position: a block is mapped into memory by its own address. And
only the process that made a file ever writes to it.
"""

import mmap
import os
import tempfile
import weakref
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

BLOCK = 2048  # values; short blocks sort fastest
_IN_MEMORY = 2**19  # values, which take 4 MB; any further ones go to the disk


class _File:
    """A temporary file, which lasts as long as some block lies in it."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.stream = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.stream.close)

    def append(self, data: bytes) -> "_OnDisk":
        """Write at the end, and leave nothing in a buffer that a forked process would inherit."""
        start = self.stream.seek(0, os.SEEK_END)
        self.stream.write(data)
        self.stream.flush()
        return _OnDisk(self, start, len(data))


class _OnDisk(NamedTuple):
    """Where a block lies, in bytes."""

    file: _File
    start: int
    length: int

    def read(self) -> bytes:
        """The block. A map must start at a round address, so it may take in some bytes before."""
        before = self.start % mmap.ALLOCATIONGRANULARITY
        with mmap.mmap(
            self.file.stream.fileno(),
            length=before + self.length,
            offset=self.start - before,
            access=mmap.ACCESS_READ,
        ) as mapped:
            return mapped[before:]


class SortedBlocks:
    """Values in numbered groups. A loop gives (group, block), each block in increasing order."""

    def __init__(self) -> None:
        self._blocks: list[tuple[int, bytes | _OnDisk]] = []
        self._size = 0  # the values in those blocks
        self._file: _File | None = None
        self._waiting: dict[int, list[float]] = defaultdict(list)  # too few yet for a block

    def extend(self, group: int, values: Iterable[float]) -> None:
        """Take in more values of one group."""
        self._waiting[group].extend(values)
        if len(self._waiting[group]) >= BLOCK:
            self._store(group)

    def _store(self, group: int) -> None:
        """Put away the values of a group that are waiting, as one block."""
        block = array("d", sorted(self._waiting.pop(group)))
        self._size += len(block)
        if self._size <= _IN_MEMORY:
            self._blocks.append((group, block.tobytes()))
            return
        if self._file is None or self._file.owner != os.getpid():
            self._file = _File()
        self._blocks.append((group, self._file.append(block.tobytes())))

    def __iter__(self) -> Iterator[tuple[int, Sequence[float]]]:
        """This changes nothing, so any number of loops may run at once."""
        for group, block in self._blocks:
            yield group, array("d", block.read() if isinstance(block, _OnDisk) else block)
        for group, values in self._waiting.items():
            if values:
                yield group, array("d", sorted(values))

    def __getstate__(self) -> dict[str, object]:
        return {"blocks": list(self)}

    def __setstate__(self, state: dict[str, list[tuple[int, Sequence[float]]]]) -> None:
        SortedBlocks.__init__(self)
        for group, block in state["blocks"]:
            self.extend(group, block)
