"""The data of an experiment: any number of samples, in a fixed amount of memory."""

from __future__ import annotations

import math
import os
import tempfile
import weakref
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise
from statistics import median
from typing import Any, NamedTuple

from hml_reference import Histogram, checked_samples

__all__ = ["Data", "Samples"]

RAW_TRACES = (
    "each trace must first be projected on the temporal mode, to give one quadrature for each run "
    "(see 'What one value must be' in docs/laboratory.md)"
)
_BLOCK = 2048  # short blocks sort fastest
_HEAD = 100_000


class Samples:
    """Samples kept as sorted blocks in a temporary file, eight bytes each.

    So a stream is read once, and can then be counted exactly in bins chosen after seeing it.
    Each sample belongs to a group, such as its file or its cell of phase, which may have a weight.

    >>> Samples([0.3, -1.2, 0.1, 2.0]).counts([0, 1])
    [1, 2, 1]
    """

    def __init__(self, values: Iterable[float] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._stored: list[tuple[int, int]] = []  # the group and the size of each block
        self._waiting: dict[int, list[float]] = defaultdict(list)
        self.sizes = Counter[int]()  # of the groups
        self.weights: dict[int, float] = {}  # of one run in each group; 1 where none is given
        self.head = array("d")  # the first samples, in the order of the runs
        stream = checked_samples(values)
        while block := list(islice(stream, _BLOCK)):
            self.add(block)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "head" in state:
            vars(self).update(state)
            return
        # Version 1.0 had no groups, and did not keep the order of the runs.
        state["_file"].seek(0)
        stored = array("d", state["_file"].read())
        Samples.__init__(self, sorted([*stored, *state["_waiting"]]))

    def __len__(self) -> int:
        return self.sizes.total()

    def __repr__(self) -> str:
        return f"<Samples: {len(self)}{', weighted' * bool(self.weights)}>"

    def add(self, values: list[float], group: int | list[int] = 0) -> None:
        """Take in some finite numbers, with one group for all or one for each."""
        self.head.extend(values[: _HEAD - len(self.head)])
        if isinstance(group, int):
            self._waiting[group] += values
            self.sizes[group] += len(values)
        else:
            for value, own in zip(values, group):
                self._waiting[own].append(value)
            self.sizes.update(group)
        self._store(_BLOCK)

    def _store(self, least: int) -> None:
        for group in [group for group, block in self._waiting.items() if len(block) >= least]:
            block = sorted(self._waiting.pop(group))
            self._file.seek(0, 2)
            self._file.write(array("d", block).tobytes())
            self._stored.append((group, len(block)))

    def blocks(self) -> Iterator[Sequence[float]]:
        """All the samples, as blocks that are each in increasing order."""
        self._store(1)
        self._file.seek(0)
        for _, size in self._stored:
            yield array("d", self._file.read(8 * size))

    def counts(self, edges: Sequence[float], power: int = 1) -> list[Any]:
        """The counts below the first edge, in each [left, right), and from the last edge up.

        A run counts with this power of its weight. So power 2 gives the variance of each count.
        """
        counts: list[float] = [0] * (len(edges) + 1)
        for block, (group, _) in zip(self.blocks(), self._stored):
            start, weight = 0, self.weights.get(group, 1) ** power
            while start < len(block):  # jump from one occupied bin to the next
                cell = bisect_right(edges, block[start])
                end = bisect_left(block, edges[cell], start) if cell < len(edges) else len(block)
                counts[cell] += (end - start) * weight
                start = end
        return counts

    def weigh(self, shares: dict[int, float]) -> float:
        """Give each group its share of the total, and none to any other.

        The total is the effective number of runs, (sum w)^2 / sum w^2, which is returned. So the
        counts scatter about as much as unweighted counts of their size would.
        """
        total = sum(shares.values())
        runs = total**2 / sum(share**2 / self.sizes[group] for group, share in shares.items())
        self.weights = {g: shares.get(g, 0) / total * runs / n for g, n in self.sizes.items() if n}
        return runs

    def lattice(self) -> tuple[float, float] | None:
        """One level and the step between levels, if a converter has left the samples on a grid."""
        if not 4 <= len(distinct := set(self.head)) <= len(self.head) / 2:
            return None
        spare = len(distinct) // 10  # outer levels are sparse, and may be overflow codes
        levels = sorted(distinct)[spare : len(distinct) - spare]
        gaps = [b - a for a, b in pairwise(levels)]
        rough = median(gaps)
        if not max(gaps) < 1000 * rough:
            return None
        index = list(accumulate((round(gap / rough) for gap in gaps), initial=0))
        step = (levels[-1] - levels[0]) / index[-1]
        on_grid = all(abs(x - levels[0] - i * step) < step / 5 for x, i in zip(levels, index))
        return (levels[0], step) if on_grid else None

    def rails(self) -> list[float]:
        """The least and the greatest value, if samples pile up there as a clipped signal's do."""
        found = []
        for end in (min, max) if self.head else ():
            if (piled := self.head.count(rail := end(self.head))) >= 10:
                beside = self.head.count(end((x for x in self.head if x != rail), default=rail))
                found += [rail] * (piled > 1.5 * beside + 4 * math.sqrt(beside))
        return found


class Part(NamedTuple):
    """The first samples of one of several files or arrays."""

    name: str
    runs: int
    mean: float
    variance: float


@dataclass(frozen=True)
class Data:
    """The runs of an experiment, in the units in which they were recorded.

    values    `Samples`, or a `Histogram`
    read      for each file, what was read and how
    warnings  what was passed over or doubtful
    unit      of the values, if a header names one that is known
    phases    if they were recorded, the runs at each angle: see hml_tools.phase
    parts     a summary of each file or array of samples
    """

    values: Samples | Histogram
    read: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unit: str | None = None
    phases: Mapping[int, float] | None = None
    parts: tuple[Part, ...] = ()


Runs = Data | Samples | Histogram | Iterable[float]  # what `as_data` takes


def as_data(runs: Runs) -> Data:
    """Data from a plain sequence or array of samples, or from a Histogram."""
    if isinstance(runs, Data):
        return runs
    if isinstance(runs, Samples | Histogram):
        return Data(runs)
    if isinstance(runs, str | os.PathLike):
        raise ValueError("the samples must be numbers, not a str or a path: for a file, use read")
    values: Any = runs
    if getattr(getattr(values, "dtype", None), "kind", "") == "c":
        raise ValueError("the samples are complex: give one quadrature, such as the real part")
    if getattr(values, "ndim", 1) > 1 and hasattr(values, "flat"):
        if max(values.shape) != values.size:
            raise ValueError(f"the samples have the shape {values.shape}; if raw, {RAW_TRACES}")
        values = values.flat
    try:
        samples = Samples(values)
    except TypeError:
        raise ValueError("a sample must be one real number; for bins use Histogram") from None
    if not samples:
        raise ValueError(
            "no data: no samples (is an iterator exhausted? simulate's runs only once)"
        )
    return Data(samples)
