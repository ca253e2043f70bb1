"""The phases and the times that lie beside some samples."""

from collections import Counter, defaultdict
from typing import NamedTuple

from hml_tools.reading.containers.choice import named, role
from hml_tools.reading.containers.leaves import Leaf, library


class _Place(NamedTuple):
    """A role in a group, and in one entry of a cell."""

    role: str | None
    group: tuple[str, ...]
    entry: tuple[int, ...]


class Neighbours:
    """Finds the leaf of a role that belongs to some samples. The user may name that of "phase"."""

    def __init__(self, leaves: list[Leaf], phase_name: str | None) -> None:
        self.named_phases = named(leaves, phase_name) if phase_name else []
        self.entries = Counter(leaf.name.family for leaf in leaves)
        self.at = defaultdict[_Place, list[Leaf]](list)
        self.in_entry = defaultdict[tuple[int, ...], list[Leaf]](list)
        for leaf in leaves:
            if not leaf.fault:
                self.in_entry[leaf.name.entry].append(leaf)
                self.at[_Place(role(leaf), leaf.name.words[:-1], leaf.name.entry)].append(leaf)
        for leaf in self.named_phases:
            self.at[_Place("named phase", (), leaf.name.entry)].append(leaf)

    def around(self, leaf: Leaf) -> list[Leaf]:
        """The other arrays, but for those in other entries of a cell."""
        entries = sorted({(), leaf.name.entry})
        return [other for entry in entries for other in self.in_entry[entry] if other is not leaf]

    def of(self, samples: Leaf, wanted_role: str) -> Leaf | None:
        """The one that is in the same group, and if possible in the same entry."""
        place = _Place(wanted_role, samples.name.words[:-1], samples.name.entry)
        if wanted_role == "phase" and self.named_phases:
            place = place._replace(role="named phase", group=())
        found = self.at[place] or self.at[place._replace(entry=())]
        found = [leaf for leaf in found if leaf is not samples]
        return found[0] if len(found) == 1 else None

    def spread(self, other: Leaf, samples: Leaf) -> Leaf | None:
        """A neighbour in the shape of the samples, with a value for each. None if it does not fit.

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


def _single(leaf: Leaf, place: int) -> Leaf:
    """One number of a leaf."""
    return Leaf(leaf.name, (), lambda: leaf.values().ravel()[place])


def axis_of(other: Leaf, samples: Leaf) -> int | None:
    """The one axis of a table along which a vector lies, if that is clear from its length."""
    is_clear = other.is_vector and samples.shape.count(other.size) == 1
    return samples.shape.index(other.size) if is_clear else None
