"""The phases and the times that lie beside some samples."""

from collections import defaultdict
from typing import NamedTuple

from hml_tools.reading.containers.choice import named, role
from hml_tools.reading.containers.leaves import Leaf


class _Place(NamedTuple):
    """A role in a group, and in one entry of a cell."""

    role: str | None
    group: tuple[str, ...]
    entry: tuple[int, ...]


class Neighbours:
    """Finds the leaf of a role that belongs to some samples. The user may name that of "phase"."""

    def __init__(self, leaves: list[Leaf], phase_name: str | None) -> None:
        self.named_phases = named(leaves, phase_name) if phase_name else []
        self.at = defaultdict[_Place, list[Leaf]](list)
        for leaf in leaves:
            if not leaf.fault:
                self.at[_Place(role(leaf), leaf.name.words[:-1], leaf.name.entry)].append(leaf)
        for leaf in self.named_phases:
            self.at[_Place("named phase", (), leaf.name.entry)].append(leaf)

    def of(self, samples: Leaf, wanted_role: str) -> Leaf | None:
        """The one that is in the same group, and if possible in the same entry."""
        place = _Place(wanted_role, samples.name.words[:-1], samples.name.entry)
        if wanted_role == "phase" and self.named_phases:
            place = place._replace(role="named phase", group=())
        found = self.at[place] or self.at[place._replace(entry=())]
        found = [leaf for leaf in found if leaf is not samples]
        return found[0] if len(found) == 1 else None
