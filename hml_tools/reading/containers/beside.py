"""The leaves that go with a chosen one: the phases and times of samples, or the bins of counts."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from hml_reference import Histogram
from hml_tools._common import limits
from hml_tools._common.printing import shown
from hml_tools._common.spacing import is_even, rises
from hml_tools.reading import column_names
from hml_tools.reading.bins import are_surely_counts, could_be_counts, from_lists
from hml_tools.reading.containers.choice import named, numbers, role
from hml_tools.reading.containers.leaves import Leaf, library
from hml_tools.reading.layout import Account

_ByEntry: TypeAlias = dict[tuple[int, ...], list[Leaf]]


# The phases and times of samples ------------------------------------------------------------------


class Companions:
    """Finds the leaf of a role that belongs to some samples. The user may name that of "phase"."""

    def __init__(self, leaves: list[Leaf], phase_name: str | None) -> None:
        self.named_phases = named(leaves, phase_name) if phase_name else []
        self.entries = Counter(leaf.name.family for leaf in leaves)
        self._arrays = _by_entry(leaf for leaf in leaves if not leaf.fault)
        self._named_phases = _by_entry(self.named_phases)

    def around(self, leaf: Leaf) -> list[Leaf]:
        """The other arrays, but for those in other entries of a cell."""
        return _around(leaf, self._arrays)

    def of(self, samples: Leaf, wanted_role: str) -> Leaf | None:
        """The one that is in the same group, and if possible in the same entry."""
        if wanted_role == "phase" and self.named_phases:
            found = _around(samples, self._named_phases)
        else:
            group = samples.name.words[:-1]
            found = [leaf for leaf in self.around(samples) if leaf.name.words[:-1] == group]
            found = [leaf for leaf in found if role(leaf) == wanted_role]
        found = [leaf for leaf in found if leaf.name.entry == samples.name.entry] or found
        return found[0] if len(found) == 1 else None

    def spread(self, other: Leaf, samples: Leaf) -> Leaf | None:
        """A companion in the shape of the samples, with a value for each. None if it does not fit.

        It may have one for all, for each, for each row or column, or for each entry of their cell.
        """
        is_for_whole_cell = samples.name.entry and not other.name.entry
        if is_for_whole_cell and other.size == self.entries[samples.name.family]:
            other = _single(other, samples.name.entry[-1] - 1)
        axis = axis_of(other, samples)
        if other.size == 1:
            shape: tuple[int, ...] = ()
        elif other.size == samples.size and (other.is_vector or other.shape == samples.shape):
            shape = samples.shape
        elif axis is not None:
            shape = tuple(size if i == axis else 1 for i, size in enumerate(samples.shape))
        else:
            return None

        def load() -> object:
            aligned = other.values().reshape(shape, order=samples.order)
            return library("numpy").broadcast_to(aligned, samples.shape)

        return Leaf(other.name, samples.shape, load)


def _by_entry(leaves: Iterable[Leaf]) -> _ByEntry:
    """Leaves by their entry, so that a long cell is not searched once for each of its own."""
    index: _ByEntry = defaultdict(list)
    for leaf in leaves:
        index[leaf.name.entry].append(leaf)
    return index


def _around(leaf: Leaf, index: _ByEntry) -> list[Leaf]:
    """The other leaves that are in no cell, or in the same entry."""
    entries = sorted({(), leaf.name.entry})
    return [other for entry in entries for other in index[entry] if other is not leaf]


def _single(leaf: Leaf, place: int) -> Leaf:
    """One number of a leaf."""
    return Leaf(leaf.name, (), lambda: leaf.values().ravel()[place])


def axis_of(other: Leaf, samples: Leaf) -> int | None:
    """The one axis of a table along which a vector lies, if that is clear from its length."""
    is_clear = other.is_vector and samples.shape.count(other.size) == 1
    return samples.shape.index(other.size) if is_clear else None


# The bins of counts -------------------------------------------------------------------------------


class Bins(NamedTuple):
    """Values that may be counts, with their positions by role and the leaves that hold those."""

    lists: dict[str, list[float]]
    axes: list[Leaf]
    is_evident: bool

    @property
    def where(self) -> str:
        """The names of the axes, for a message."""
        return " and ".join(shown(axis.name.text) for axis in self.axes)

    def histogram(self, account: Account) -> Histogram:
        """The histogram, with a word on how it was read."""
        roles = " and ".join(role for role in self.lists if role != "count")
        account.how.append(f"the {roles} of each bin in {self.where}")
        if any(k % 1 for k in self.lists["count"]):
            account.warnings.append(
                "its counts are not whole; if they are a density, give the counts"
            )
        return from_lists(self.lists, account.warnings.append)


def bins_of(leaf: Leaf, companions: Companions) -> Bins | None:
    """The bins that a leaf could count: those of its edges, or else of evenly spaced positions."""
    fitting = [other for other in companions.around(leaf) if _may_be_axis(other, leaf)]
    counts = numbers(leaf) if fitting and 1 < leaf.size <= limits.BINS else []
    if not could_be_counts(counts):
        return None
    beside = [(other, numbers(other)) for other in fitting]
    edges = [(other, x) for other, x in beside if len(x) > len(counts) and rises(x)]
    if len(edges) == 1:
        [(axis, x)] = edges
        return Bins({"left": x[:-1], "right": x[1:], "count": counts}, [axis], is_evident=True)
    even = [(other, x) for other, x in beside if len(x) == len(counts) and is_even(x)]
    positions = {_position(other): x for other, x in even}
    if not even or len(positions) < len(even):
        return None
    is_evident = are_surely_counts(counts)
    if is_evident and "edge" in positions:
        raise ValueError("its edges are as many as its counts: save them all, or the centres")
    positions.pop("edge", None)
    axes = [other for other, _ in even]
    return Bins({**positions, "count": counts}, axes, is_evident) if positions else None


def _may_be_axis(other: Leaf, counts: Leaf) -> bool:
    """Whether a leaf has the size for that, lies in the same group or above, and is no time."""
    group = other.name.words[:-1]
    is_near = counts.name.words[: len(group)] == group
    fits = other.size - counts.size in (0, 1)
    return fits and is_near and not role(other)


def _position(axis: Leaf) -> str:
    """Where in its bin each value of an axis lies. Unless the name says, it is the centre."""
    meaning = column_names.role(axis.name.words[-1])
    return meaning if meaning in ("left", "right", "edge") else "centre"
