"""A leaf of counts, and the leaves beside it that say where their bins are."""

from typing import NamedTuple

from hml_reference import Histogram
from hml_tools._common import limits
from hml_tools._common.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.containers.beside import Neighbours
from hml_tools.reading.containers.choice import numbers, role
from hml_tools.reading.containers.leaves import Leaf
from hml_tools.reading.layout import Account
from hml_tools.reading.pairs import are_surely_counts, could_be_counts, from_lists
from hml_tools.reading.spacing import is_even, rises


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
            account.notes.append("its counts are not whole; if they are a density, give the counts")
        return from_lists(self.lists, account.notes.append)


def bins_of(leaf: Leaf, neighbours: Neighbours) -> Bins | None:
    """The bins that a leaf could count: those of its edges, or else of evenly spaced positions."""
    fitting = [other for other in neighbours.around(leaf) if _may_be_axis(other, leaf)]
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
