"""The chosen leaves of a file, as histograms or as samples with their phases and times."""

from collections.abc import Iterator
from itertools import cycle

from hml_reference import Histogram
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.arrays import array_contents
from hml_tools.reading.containers.beside import Neighbours
from hml_tools.reading.containers.choice import Choice, choose, choose_named
from hml_tools.reading.containers.counts import Bins, bins_of
from hml_tools.reading.containers.leaves import Leaf
from hml_tools.reading.layout import Account, Contents, Layout
from hml_tools.reading.npy import Array

_CHUNK = 8192  # numbers converted at a time


def container_contents(
    leaves: list[Leaf], layout: Layout, *, vacuum: bool
) -> Iterator[tuple[Account, Contents]]:
    """Each leaf chosen, with the phases and times that lie beside it."""
    phase_name = layout.phase_column if isinstance(layout.phase_column, str) else None
    neighbours = Neighbours(leaves, phase_name)
    choices = [choose_named(leaves, name, vacuum=vacuum) for name in layout.variables]
    if not choices:
        phases = {leaf.name for leaf in neighbours.named_phases}
        choices = [choose([leaf for leaf in leaves if leaf.name not in phases], vacuum=vacuum)]
    chosen = [(leaf, _account(leaf, choice)) for choice in choices for leaf in choice.leaves]
    may_count = not (layout.holds == "samples" or layout.row or layout.column)
    bins = {leaf.name: bins_of(leaf, leaves) if may_count else None for leaf, _ in chosen}
    axes = {axis.name for found in bins.values() if found for axis in found.axes}
    for leaf, account in chosen:
        if leaf.name in axes:  # it was named together with its counts
            continue
        histogram = _histogram(bins[leaf.name], layout, account)
        yield account, histogram or _samples(leaf, neighbours, layout, account)


def _account(leaf: Leaf, choice: Choice) -> Account:
    """What is known of a leaf before it is read. The first of a choice carries its notes."""
    account = Account(leaf.name.text, unit=_unit(leaf))
    if leaf is choice.leaves[0]:
        account.notes += choice.notes
    if leaf.doubt:
        account.notes.append(leaf.doubt)
    return account


def _histogram(bins: Bins | None, layout: Layout, account: Account) -> Histogram | None:
    """The histogram, if it is evident or said to be one. Samples must then be asked for."""
    if bins is None:
        return None
    if bins.is_evident or layout.holds == "histogram":
        account.unit = _unit(bins.axes[0])
        return bins.histogram(account)
    doubt = (
        f"{shown(account.variable)} may be samples, or counts in the bins {bins.where}: "
        "say --holds samples or --holds histogram"
    )
    if len(layout.variables) != 1:
        raise ValueError(doubt)
    account.notes.append(doubt)
    return None


def _samples(leaf: Leaf, neighbours: Neighbours, layout: Layout, account: Account) -> Contents:
    """A leaf as any other array is read, with its phases and times."""
    beside = {} if layout.row or layout.column else _beside(leaf, neighbours, account)
    return array_contents(_array(leaf), layout, account, beside)


def _unit(leaf: Leaf) -> str | None:
    """The unit that a leaf's attributes or its name state."""
    return column_names.unit(leaf.unit or "/".join(leaf.name.words))


def _beside(
    leaf: Leaf, neighbours: Neighbours, account: Account
) -> dict[str, Iterator[list[float]]]:
    """The "phases" and the "times" of some samples, where other leaves hold them."""

    def fits(other: Leaf) -> bool:
        return other.size in (1, leaf.size)  # one for all, or for each run

    def values(other: Leaf) -> Iterator[list[float]]:
        blocks = _array(other).values()
        return blocks if other.size > 1 else cycle(blocks)

    beside = {}
    phase = neighbours.of(leaf, "phase")
    if phase and fits(phase):
        beside["phases"] = values(phase)
        account.how.append(f"phases in {shown(phase.name.text)}")
        account.phase_unit = _unit(phase)
    elif phase:
        names = shown(phase.name.text), shown(leaf.name.text)
        unmatched = "{} does not hold one phase for each of {}".format(*names)
        if neighbours.named_phases:
            raise ValueError(unmatched)
        account.notes.append(f"{unmatched}, so the phase is not tested")
    time = neighbours.of(leaf, "time")
    if time and fits(time):
        beside["times"] = values(time)
    return beside


def _array(leaf: Leaf) -> Array:
    """A leaf as a stream of floats. It is loaded when the first is asked for."""
    leaf.require_usable()

    def chunks() -> Iterator[bytes]:
        values = leaf.values()
        for start in range(0, values.size, _CHUNK):
            yield values.flat[start : start + _CHUNK].astype("<f8").tobytes()

    return Array(leaf.shape, "<f8", False, chunks())
