"""Choose the samples among the named arrays of a file, and the phases and times beside them."""

import re
from collections.abc import Iterator
from itertools import cycle
from typing import IO

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.arrays import array_contents
from hml_tools.reading.containers.variables import (
    TEXT,
    Lister,
    Variable,
    Variables,
    damage_named,
    type_fault,
)
from hml_tools.reading.layout import Account, Contents, Layout, NoSuchColumn
from hml_tools.reading.npy import Array

_SETTING = 16  # an array of fewer numbers is a setting, unless there is no larger one
_MOST_LISTED = 30  # variables, in a message
_CHUNK = 8192  # numbers converted at a time
_VACUUM = re.compile(r"(?<![a-z])(vac(uum)?|shot_?noise)(?![a-z])", re.IGNORECASE)
_PLAIN_PHASES = ("phase", "phases", "theta", "phi")  # unlike phase_averaged, never the signal


def container_contents(
    file: IO[bytes], lister: Lister, layout: Layout
) -> Iterator[tuple[Account, Contents]]:
    """Each variable chosen, with the phases and times that lie beside it."""
    with damage_named():
        variables = lister(file)
    phase = _named(variables, layout.phase_column) if isinstance(layout.phase_column, str) else None
    wanted = [layout.variable] if isinstance(layout.variable, str) else layout.variable
    names = [_named(variables, each) for each in wanted]
    if not wanted:
        names = [_only_candidate({name: v for name, v in variables.items() if name != phase})]
    structs = [name for name, variable in variables.items() if "struct" in variable.fault]
    for name in names:
        account = Account(name, unit=column_names.unit(variables[name].unit or name))
        if variables[name].doubt:
            account.notes.append(variables[name].doubt)
        if not wanted and _is_vacuum_beside_more(variables, name):
            account.notes.append(
                f"{shown(name)} was read, and is named as a vacuum. If you meant the signal, save "
                f"it as a plain array and give --variable; the file holds {_listed(variables)}"
            )
        if structs and not wanted:
            note = f"the struct {shown(structs[0])} cannot be opened; are the samples in it?"
            account.notes.append(note)
        beside = {} if layout.row or layout.column else _beside(variables, name, phase, account)
        yield account, array_contents(_array(name, variables[name]), layout, account, beside)


def _beside(
    variables: Variables, name: str, named_phase: str | None, account: Account
) -> dict[str, Iterator[list[float]]]:
    """The "phases" and the "times" of a variable, where other variables hold them."""

    def fits(other: str) -> bool:
        return variables[other].size in (1, variables[name].size)  # one for all, or for each run

    def values(other: str) -> Iterator[list[float]]:
        blocks = _array(other, variables[other]).values()
        return blocks if variables[other].size > 1 else cycle(blocks)

    beside = {}
    phase = named_phase or _neighbour(variables, name, "phase")
    if phase and fits(phase):
        beside["phases"] = values(phase)
        account.how.append(f"phases in {shown(phase)}")
        account.phase_unit = column_names.unit(variables[phase].unit or phase)
    elif phase:
        unmatched = f"{shown(phase)} does not hold one phase for each of {shown(name)}"
        if named_phase:
            raise ValueError(unmatched)
        account.notes.append(f"{unmatched}, so the phase is not tested")
    time = _neighbour(variables, name, "time")
    if time and fits(time):
        beside["times"] = values(time)
    return beside


def _neighbour(variables: Variables, name: str, role: str) -> str | None:
    """The one usable variable of this role that is in the same group, if there is just one."""
    found = [
        other
        for other, variable in variables.items()
        if _axis(other) == role and _group(other) == _group(name)
        if other != name and not variable.fault
    ]
    return found[0] if len(found) == 1 else None


def _group(name: str) -> str:
    """The path of a name, less its last word."""
    return name.rpartition("/")[0]


def _axis(name: str) -> str | None:
    """Whether a name means "time", "phase" or "index". Here "s" may well mean the signal."""
    word = name.rpartition("/")[2]
    if word.lower() in ("index", "idx"):
        return "index"
    role = column_names.role(word)
    return role if role in ("time", "phase") and not word.lower().startswith("s") else None


def _listed(variables: Variables) -> str:
    """The names and shapes, for a message."""
    entries = []
    for name, variable in variables.items():
        shape = " x ".join(map(str, variable.shape)) or "1"
        fault = f": {variable.fault}" if variable.fault else ""
        entries.append(f"{name[:60]} ({shape}{fault})")
    if len(entries) > _MOST_LISTED:
        entries[_MOST_LISTED:] = ["..."]
    return ", ".join(entries) or "no arrays (links are not followed)"


def _named(variables: Variables, wanted: str) -> str:
    """The variable of this name, with or without its path."""
    if wanted.lstrip("/") in variables:
        return wanted.lstrip("/")
    found = [name for name in variables if name.endswith(f"/{wanted}")]
    if len(found) != 1:
        raise NoSuchColumn(
            f"no one variable is named {shown(wanted)}; it holds {_listed(variables)}"
        )
    return found[0]


def _only_candidate(variables: Variables) -> str:
    """The one array that can be the samples: no setting, time or phase."""
    arrays = [name for name, v in variables.items() if v.fault != TEXT and v.size > 1]
    usable = [name for name in arrays if not _axis(name)]
    candidates = [name for name in usable if variables[name].size >= _SETTING] or usable
    if len(candidates) == 1:
        return candidates[0]
    cure = "say which are samples with --variable NAME"
    if all(variable.fault for variable in variables.values()):
        cure = "save the samples as a plain array of real numbers"
    doubts = dict.fromkeys(variable.doubt for variable in variables.values() if variable.doubt)
    raise ValueError(f"it holds {_listed(variables)}; {'; or '.join([*doubts, cure])}")


def _is_vacuum_beside_more(variables: Variables, name: str) -> bool:
    """Whether an array is named as a vacuum, while another could hold the signal."""
    others = [_could_be_signal(other, v) for other, v in variables.items() if other != name]
    return bool(_VACUUM.search(name)) and any(others)


def _could_be_signal(name: str, variable: Variable) -> bool:
    """Whether a variable that was passed over may hold samples all the same."""
    if variable.fault:
        return variable.fault not in (TEXT, "empty")
    is_axis = _axis(name) in ("time", "index") or name.split("/")[-1].lower() in _PLAIN_PHASES
    return variable.size >= _SETTING and not is_axis


def _array(name: str, variable: Variable) -> Array:
    """A variable as a stream of floats. It is loaded when the first is asked for."""
    if variable.fault:
        raise ValueError(f"{shown(name)} is {variable.fault}")
    limits.require(f"the size of {shown(name)}", variable.size, 0, limits.ARRAY)

    def chunks() -> Iterator[bytes]:
        with damage_named():
            values = variable.load()
        fault = type_fault(values.dtype)
        if fault:
            raise ValueError(f"{shown(name)} is {fault}")
        for start in range(0, max(values.size, 1), _CHUNK):
            yield values.flat[start : start + _CHUNK].astype("<f8").tobytes()

    return Array(variable.shape, "<f8", False, chunks())
