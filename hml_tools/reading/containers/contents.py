"""The chosen leaves of a file, as histograms or as samples with their phases and times."""

from collections.abc import Iterator

from hml_reference import Histogram
from hml_tools._common.printing import shown
from hml_tools.phase import ENOUGH_STEPS
from hml_tools.reading import column_names
from hml_tools.reading.arrays import array_contents
from hml_tools.reading.bins import is_like_noise
from hml_tools.reading.containers.beside import Bins, Companions, axis_of, bins_of
from hml_tools.reading.containers.choice import Choice, choose, choose_named, is_vacuum
from hml_tools.reading.containers.leaves import Leaf, listed
from hml_tools.reading.layout import Account, Contents, Layout
from hml_tools.reading.npy import Array

_CHUNK = 8192  # numbers converted at a time
_MOST_STEPS = 64  # of a phase; a table with more rows, and a phase for each, may be raw traces


def container_contents(
    leaves: list[Leaf], layout: Layout, *, vacuum: bool
) -> Iterator[tuple[Account, Contents]]:
    """Each leaf chosen, with the phases and times that lie beside it."""
    phase_name = layout.phase_column if isinstance(layout.phase_column, str) else None
    companions = Companions(leaves, phase_name)
    choices = [choose_named(leaves, name, vacuum=vacuum) for name in layout.variables]
    if not choices:
        phases = {leaf.name for leaf in companions.named_phases}
        choices = [choose([leaf for leaf in leaves if leaf.name not in phases], vacuum=vacuum)]
    chosen = [(leaf, _account(leaf, choice)) for choice in choices for leaf in choice.leaves]
    may_count = [] if layout.picks_samples else chosen
    bins = {leaf.name: bins_of(leaf, companions) for leaf, _ in may_count}
    axes = {axis.name for found in bins.values() if found for axis in found.axes}
    names = {leaf.name for leaf, _ in chosen}
    for leaf, account in chosen:
        if leaf.name in axes:  # it was named together with its counts
            continue
        its_bins = bins.get(leaf.name)
        with_axis = its_bins is not None and any(axis.name in names for axis in its_bins.axes)
        histogram = _histogram(its_bins, layout, account, is_named_with_its_axis=with_axis)
        yield account, histogram or _samples(leaf, companions, layout, account)


def _account(leaf: Leaf, choice: Choice) -> Account:
    """What is known of a leaf before it is read. The first of a choice carries its warnings."""
    account = Account(leaf.name.text, unit=_unit(leaf))
    if leaf is choice.leaves[0]:
        account.warnings += choice.warnings
        account.left_out += choice.left_out
    if leaf.warning:
        account.warnings.append(leaf.warning)
    return account


def _histogram(
    bins: Bins | None, layout: Layout, account: Account, *, is_named_with_its_axis: bool
) -> Histogram | None:
    """The histogram, if it is evident or said to be one. Samples must then be asked for."""
    if bins is None:
        return None
    if bins.is_evident or layout.holds == "histogram":
        account.unit = _unit(bins.axes[0])
        return bins.histogram(account)
    if is_like_noise(bins.lists["count"]) and not is_named_with_its_axis:
        return None
    warning = (
        f"{shown(account.variable)} may be samples, or counts in the bins {bins.where}: "
        "say --holds samples or --holds histogram"
    )
    if not layout.variables or is_named_with_its_axis:
        raise ValueError(warning)
    account.warnings.append(warning)
    return None


def _samples(leaf: Leaf, companions: Companions, layout: Layout, account: Account) -> Contents:
    """A leaf as any other array is read, with its phases and times."""
    leaf.require_usable()
    phases = None if isinstance(layout.phase_column, int) else companions.of(leaf, "phase")
    times = companions.of(leaf, "time")
    spread = {
        "phases": _spread_phases(phases, leaf, companions, account),
        "times": companions.spread(times, leaf) if times else None,
    }
    beside = {role: other for role, other in spread.items() if other}
    axis = _axis_of_steps(phases, leaf) if phases and not (layout.row or layout.column) else None
    if axis is not None:
        account.how.append(f"{leaf.shape[axis]} steps of the phase, one after the other")
        beside = {role: _end_to_end(other, axis) for role, other in beside.items()}
        leaf = _end_to_end(leaf, axis)
    arrays = {role: _array(other) for role, other in beside.items()}
    return array_contents(_array(leaf), layout, account, arrays)


def _spread_phases(
    phases: Leaf | None, samples: Leaf, companions: Companions, account: Account
) -> Leaf | None:
    """A phase for each sample. Phases that do not fit are an error if they were asked for."""
    spread = companions.spread(phases, samples) if phases else None
    if phases and spread:
        account.how.append(f"phases in {shown(phases.name.text)}")
        own_label = phases.unit or phases.name.words[-1]
        account.phase_unit = column_names.phase_unit(own_label) or _unit(phases)
        return spread
    misfits = [phases] if phases else companions.named_phases
    if not misfits:
        return None
    unmatched = f"{listed(misfits)} does not hold one phase for each of {listed([samples])}"
    if companions.named_phases:
        raise ValueError(unmatched)
    if not is_vacuum(samples):  # which has no phase
        account.warnings.append(f"{unmatched}, so the phase is not tested")
    return None


def _axis_of_steps(phases: Leaf, table: Leaf) -> int | None:
    """The axis of a table that has a long row or column of samples for each of a few phases."""
    is_table = sum(size > 1 for size in table.shape) == 2
    are_steps = ENOUGH_STEPS <= phases.size <= _MOST_STEPS and table.size > phases.size**2
    return axis_of(phases, table) if is_table and are_steps else None


def _end_to_end(table: Leaf, axis: int) -> Leaf:
    """A table as one vector, step after step along an axis."""
    return Leaf(table.name, (table.size,), lambda: table.values().swapaxes(0, axis).ravel())


def _unit(leaf: Leaf) -> str | None:
    """The unit that a leaf's attributes or its name state."""
    return column_names.unit(leaf.unit or "/".join(leaf.name.words))


def _array(leaf: Leaf) -> Array:
    """A leaf as a stream of floats. It is loaded when the first is asked for."""

    def chunks() -> Iterator[bytes]:
        values = leaf.values()
        for start in range(0, values.size, _CHUNK):
            yield values.flat[start : start + _CHUNK].astype("<f8").tobytes()

    return Array(leaf.shape, "<f8", False, chunks())
