"""Recorded phases: whether they are even, and weights that make them so.

Eq. (1) averages over a uniform phase. Half a turn is enough, for x at theta + pi is -x, and every
A_n is even. Phases are tallied as whole numbers of steps, and a phase may be unknown.
"""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import median_low

from hml_reference import in_order
from hml_tools.samples import Data, Samples

__all__ = ["with_phases"]

TURNS = {"rad": 2 * math.pi, "deg": 360, "mrad": 2000 * math.pi, "pi": 2, "turn": 1}  # in each unit
UNKNOWN = -1  # the angle, and the cell, of a run without a phase
_TURN, _HALF, _CELL = 7200, 3600, 150  # in steps: half a turn has 24 cells
_MARKS = {sign * (10**power - less) for sign in (1, -1) for power in range(4, 7) for less in (0, 1)}
_MARKS |= {999, -999}


def angles(phases: Iterable[float], unit: str | None) -> list[int]:
    """Each phase in steps. NaN, and marks such as -999 or 100000000, stand for "unknown"."""
    steps = _TURN / TURNS.get(unit or "", TURNS["rad"])
    marks = _MARKS if unit in ("deg", "mrad") else _MARKS | {99, -99}
    return [
        round(x * steps) % _TURN if abs(x) < 1e7 and x not in marks else UNKNOWN for x in phases
    ]


def largest(phases: Iterable[float], steps: Iterable[int]) -> float:
    """The largest phase that is known, in size."""
    return max((abs(x) for x, step in zip(phases, steps) if step != UNKNOWN), default=0)


def degrees_doubt(most: float, unit: str | None) -> list[str]:
    """Degrees that are read as radians wrap round and round, and so look even."""
    doubt = (
        f"the phases reach {most:.0f} and were read as radians; if they are degrees, say --degrees"
    )
    return [doubt] * (80 < most <= 361 and not unit)


def cell_of(angle: int) -> int:
    """The cells are centred on round angles, so that a stepped scan does not sit on their edges."""
    return UNKNOWN if angle == UNKNOWN else (angle + _CELL // 2) % _HALF // _CELL


def _imbalance(tally: Mapping[int, float], order: int) -> float:
    """The size of the mean of exp(i order theta), or 0 if chance explains it (but once in 10^4)."""
    known = [(angle, runs) for angle, runs in tally.items() if angle != UNKNOWN]
    total = sum(runs for _, runs in known)
    size = abs(sum(runs * cmath.exp(2j * math.pi * order * at / _TURN) for at, runs in known))
    return size / total if size > max(3 * math.sqrt(total), 0.005 * total) else 0


def _gaps(tally: Mapping[int, float]) -> dict[int, float]:
    """For each cell that has runs, the degrees from their mean phase to that of the next."""
    runs, offsets = defaultdict[int, float](float), defaultdict[int, float](float)
    for angle, count in tally.items():
        if angle != UNKNOWN:
            runs[cell_of(angle)] += count
            offsets[cell_of(angle)] += count * ((angle + _CELL // 2) % _CELL)
    cells = sorted(runs)
    means = [(cell * _CELL + offsets[cell] / runs[cell]) * 360 / _TURN for cell in cells]
    return {cell: b - a for cell, a, b in zip(cells, means, [*means[1:], means[0] + 180])}


def _missing(tally: Mapping[int, float]) -> str | None:
    """What is left of the half turn, beyond a stray empty cell or the steps of an even scan."""
    gaps = [gap for gap in _gaps(tally).values() if gap > 1]
    if max(gaps) <= min(max(19, 1.6 * median_low(gaps)), 62):
        return None
    if len(gaps) == 1:
        return "it is locked at one value, so the rest of the half turn is missing"
    return f"about {max(gaps):.0f} degrees of the half turn are missing"


def is_one_sided(data: Data) -> bool:
    """Whether the phases favour one side of the full turn, so that x and -x need not match."""
    return bool(data.phases and (_imbalance(data.phases, 1) or _imbalance(data.phases, 3)))


def few_steps(steps: int) -> str:
    """The warning for equally spaced phases, if they are fewer than four."""
    left = f"{steps} steps leave in the coherences of n and n + {2 * steps}"
    return f"the phase was not fully averaged: {left}"


def phase_warnings(data: Data) -> list[str]:
    """The mean of exp(2ik theta) is the weight with which coherences of n and n + 2k stay in."""
    if not (tally := data.phases):
        return []
    unknown = tally.get(UNKNOWN, 0) / sum(tally.values())
    found = [f"the phase is unknown for {unknown:.0%} of the runs, and untested there"] * (
        unknown > 0.1
    )
    if set(tally) == {UNKNOWN}:
        return found
    steps, missing = sum(gap > 1 for gap in _gaps(tally).values()), _missing(tally)
    if steps < 4 and not missing:
        found.append(few_steps(steps))
    elif size := max(_imbalance(tally, order) for order in (2, 4, 6)):
        cure = f"{missing}, and weights cannot mend that" if missing else "see --phase-column"
        found.append(
            f"the phase was not averaged evenly (imbalance {size:.0%}), so rho is biased: {cure}"
        )
    return found


def evened(data: Data) -> Data:
    """Weight samples that are grouped by `cell_of`, so that a cell counts for its arc."""
    assert isinstance(data.values, Samples)
    if not data.phases or set(data.phases) == {UNKNOWN}:
        raise ValueError("no run has a known phase")
    if missing := _missing(data.phases):
        doubts = "".join(f" ({text})" for text in data.warnings if "--degrees" in text)
        raise ValueError(f"the phase cannot be made even by weights: {missing}{doubts}")
    after = _gaps(data.phases)
    before = [after[max(after)], *after.values()]
    runs = data.values.weigh({cell: (a + b) / 2 for (cell, a), b in zip(after.items(), before)})
    note = f"weighted to an even phase, in {len(after)} cells: {runs:.0f} effective runs"
    warnings = data.warnings
    if lost := data.phases.get(UNKNOWN):
        warnings += (f"{lost:.0f} runs have an unknown phase, and are left out",)
    weighted = {at: n * data.values.weights[cell_of(at)] for at, n in data.phases.items()}
    return replace(data, read=(*data.read, note), warnings=warnings, phases=weighted)


def with_phases(values: Iterable[float], phases: Iterable[float], *, degrees: bool = False) -> Data:
    """Samples for `analyse`, weighted so that their phases are even, as by --phase-column."""
    x = list(map(float, in_order(values, "the samples")))
    theta, unit = list(map(float, in_order(phases, "the phases"))), "deg" if degrees else None
    steps = angles(theta, unit)
    if len(x) != len(steps) or not all(map(math.isfinite, x)):
        raise ValueError(f"{len(steps)} phases need as many finite samples, not these {len(x)}")
    (samples := Samples()).add(x, list(map(cell_of, steps)))
    return evened(
        Data(samples, (), tuple(degrees_doubt(largest(theta, steps), unit)), phases=Counter(steps))
    )
