"""Recorded phases: whether they are even, and weights that make them so.

Eq. (1) averages over a uniform phase. Half a turn is enough, for x at theta + pi is -x, and every
A_n is even; but then the bins must treat x and -x alike, which binning/half_turn.py sees to.

An angle here is a phase in whole steps of a twentieth of a degree, or UNKNOWN. A tally holds the
runs at each angle. For the weights, the half turn is cut into 24 cells.
"""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, median_low, pstdev
from typing import TypeAlias

from hml_reference import as_floats, checked_samples, in_order
from hml_tools.samples import Data, Samples

__all__ = ["with_phases"]

Tally: TypeAlias = Mapping[int, float]

TURNS = {"rad": 2 * math.pi, "deg": 360, "mrad": 2000 * math.pi, "pi": 2, "turn": 1}  # in each unit
UNKNOWN = -1  # the angle, and the cell, of a run without a phase
ENOUGH_STEPS = 4  # so many equally spaced phases leave in no coherence below n and n + 8

_TURN = 7200  # steps
_HALF_TURN = _TURN // 2
_CELL = _HALF_TURN // 24

# What instruments and scripts write for "no value".
_MARKS = {999, 9999, 10_000, 99_999, 100_000, 999_999, 1_000_000}
_SMALL_MARK = 99  # an ordinary phase in degrees or mrad, and so a mark only in other units
_HUGE = 1e7  # and anything from here on

# A spacing of the phases, in degrees, is a hole if it exceeds both of the first two, or the third.
_ONE_EMPTY_CELL = 19  # such a cell leaves 15, give or take the noise in the cells beside it
_MISSING_STEP = 1.6  # times the usual spacing; a step that was left out makes it 2
_WIDEST_STEP = 62  # three equal steps leave 60, and with fewer nothing is averaged


# From numbers to angles ---------------------------------------------------------------------------


def angles(phases: Iterable[float], unit: str | None) -> list[int]:
    """Each phase in steps. NaN, and marks such as -999 or 100000000, stand for "unknown"."""
    steps_per_unit = _TURN / TURNS.get(unit or "rad", TURNS["rad"])
    marks = _MARKS if unit in ("deg", "mrad") else _MARKS | {_SMALL_MARK}

    def angle(phase: float) -> int:
        is_known = abs(phase) < _HUGE and abs(phase) not in marks
        return round(phase * steps_per_unit) % _TURN if is_known else UNKNOWN

    return [angle(phase) for phase in phases]


def largest(phases: Iterable[float], their_angles: Iterable[int]) -> float:
    """The largest phase that is known, in size."""
    known = [abs(phase) for phase, angle in zip(phases, their_angles) if angle != UNKNOWN]
    return max(known, default=0)


def degrees_warnings(largest_phase: float, unit: str | None) -> list[str]:
    """Degrees that are read as radians wrap round and round, and so look even."""
    like_degrees = 80 < largest_phase <= 361  # from nearly a quarter turn to a whole one
    if unit or not like_degrees:
        return []
    return [
        f"the phases reach {largest_phase:.0f} and were read as radians; if they are degrees, "
        "say --degrees"
    ]


def cell_of(angle: int) -> int:
    """The cells are centred on round angles, so that a stepped scan does not sit on their edges."""
    if angle == UNKNOWN:
        return UNKNOWN
    return (angle + _CELL // 2) % _HALF_TURN // _CELL


# How even they are --------------------------------------------------------------------------------


def _known(tally: Tally) -> dict[int, float]:
    """The tally of the runs whose phase is known."""
    return {angle: runs for angle, runs in tally.items() if angle != UNKNOWN}


def _imbalance(tally: Tally, order: int) -> float:
    """|<exp(i order theta)>|, or 0 if it is not significant or too small to matter.

    That mean is the weight with which the coherences of n and n + order stay in the data. Its
    significance is that of Rayleigh's test of uniformity on a circle.
    """
    known = _known(tally)
    total = sum(known.values())
    step = 2j * math.pi * order
    size = abs(sum(runs * cmath.exp(step * angle / _TURN) for angle, runs in known.items()))
    critical = 3 * math.sqrt(total)  # random phases exceed this once in 10^4
    negligible = 0.005 * total
    return size / total if size > max(critical, negligible) else 0


def _spacings(tally: Tally) -> dict[int, float]:
    """For each cell that has runs, the degrees from their mean phase to that of the next."""
    runs_in = defaultdict[int, float](float)
    summed_offsets = defaultdict[int, float](float)  # from the start of the cell
    for angle, runs in _known(tally).items():
        cell = cell_of(angle)
        runs_in[cell] += runs
        summed_offsets[cell] += runs * ((angle + _CELL // 2) % _CELL)
    cells = sorted(runs_in)
    mean_angles = [cell * _CELL + summed_offsets[cell] / runs_in[cell] for cell in cells]
    degrees = [angle * 360 / _TURN for angle in mean_angles]
    degrees.append(degrees[0] + 180)  # after the last cell comes the first again
    return {cell: after - here for cell, (here, after) in zip(cells, pairwise(degrees))}


def _steps(tally: Tally) -> list[float]:
    """The spacings of distinct phases. One phase that jitters across a cell's edge leaves none."""
    return [spacing for spacing in _spacings(tally).values() if spacing > 1]


def _hole(tally: Tally) -> str | None:
    """What is missing of the half turn, beyond a single empty cell or the steps of an even scan."""
    steps = _steps(tally)
    allowed = max(_ONE_EMPTY_CELL, _MISSING_STEP * median_low(steps))
    if max(steps) <= min(allowed, _WIDEST_STEP):
        return None
    if len(steps) == 1:
        return "it is locked at one value, so the rest of the half turn is missing"
    return f"about {max(steps):.0f} degrees of the half turn are missing"


def is_one_sided(data: Data) -> bool:
    """Whether the phases favour one side of the full turn, so that x and -x need not match."""
    if data.phases and _known(data.phases):
        return any(_imbalance(data.phases, order) for order in (1, 3, 5))
    return data.stepped  # with no record, the steps may well cover just half a turn


def explains_lopsidedness(data: Data, offset: float) -> bool:
    """Whether the phases could make the histogram lopsided. `offset` is the value of x = 0.

    The means of three or more equal steps follow a sinusoid, and so differ by over a third of
    their average. A shift that all the files share is not the scan's doing.
    """
    if not is_one_sided(data):
        return False
    if not data.stepped or len(data.parts) < 3:
        return True
    means = [part.mean - offset for part in data.parts]
    noise = max(math.sqrt(part.variance / part.runs) for part in data.parts)
    return pstdev(means) + noise > abs(fmean(means)) / 3


def few_steps(steps: int) -> str:
    """The warning for equally spaced phases, if they are fewer than ENOUGH_STEPS."""
    return (
        f"the phase was not fully averaged: {steps} steps leave in the coherences of n and "
        f"n + {2 * steps} photons, which can bias rho. Use {ENOUGH_STEPS} or more equal steps"
    )


def _unevenness(tally: Tally) -> str | None:
    """The warning that the known phases deserve, if any."""
    steps = len(_steps(tally))
    hole = _hole(tally)
    if steps < ENOUGH_STEPS and not hole:
        return few_steps(steps)
    size = max(_imbalance(tally, order) for order in (2, 4, 6))
    if not size:
        return None
    cure = "give --phase-column, which weights the runs to make it even"
    if hole:
        cure = f"{hole}, and weights cannot mend that"
    return f"the phase was not averaged evenly (imbalance {size:.0%}), so rho is biased: {cure}"


def phase_warnings(data: Data) -> list[str]:
    """What the recorded phases, if there are any, say against Eq. (1)."""
    if not data.phases:
        return []
    warnings = []
    unknown = data.phases.get(UNKNOWN, 0) / sum(data.phases.values())
    if unknown > 0.1:
        warnings.append(
            f"the phase is unknown for {unknown:.0%} of the runs, so whether it is even was tested "
            "only for the others"
        )
    unevenness = _unevenness(data.phases) if _known(data.phases) else None
    if unevenness:
        warnings.append(unevenness)
    return warnings


# Weights that make them even ----------------------------------------------------------------------


def _arcs(tally: Tally) -> dict[int, float]:
    """The degrees that each cell stands for: half of the spacing on either side of it."""
    spacing_after = _spacings(tally)
    cells = list(spacing_after)
    cells_before = [cells[-1], *cells[:-1]]
    return {
        cell: (spacing_after[cell] + spacing_after[before]) / 2
        for cell, before in zip(cells, cells_before)
    }


def evened(data: Data, unit_warnings: Sequence[str]) -> Data:
    """Weight samples that are grouped by `cell_of`, so that a cell counts for its arc.

    `unit_warnings`, from `degrees_warnings`, may explain a hole, and are quoted in its refusal.
    """
    assert isinstance(data.values, Samples)
    if not data.phases or not _known(data.phases):
        raise ValueError("no run has a known phase")
    hole = _hole(data.phases)
    if hole:
        quoted = "".join(f" ({warning})" for warning in unit_warnings)
        raise ValueError(f"the phase cannot be made even by weights: {hole}{quoted}")
    arcs = _arcs(data.phases)
    samples = data.values.weighted(arcs)
    how = f"weighted to an even phase, in {len(arcs)} cells: {samples.runs:.0f} effective runs"
    warnings = list(data.warnings)
    left_out = data.phases.get(UNKNOWN)
    if left_out:
        warnings.append(f"{left_out:.0f} runs have an unknown phase, and are left out")
    tally = {angle: runs * samples.weights[cell_of(angle)] for angle, runs in data.phases.items()}
    return replace(
        data, values=samples, read=(*data.read, how), warnings=tuple(warnings), phases=tally
    )


def with_phases(values: Iterable[float], phases: Iterable[float], *, degrees: bool = False) -> Data:
    """Samples for `analyse`, weighted so that their phases are even, as by --phase-column."""
    x = list(checked_samples(in_order(values, "the samples")))
    theta = list(as_floats(phases, "the phases"))
    if len(x) != len(theta):
        raise ValueError(f"{len(theta)} phases need as many finite samples, not these {len(x)}")
    unit = "deg" if degrees else None
    their_angles = angles(theta, unit)
    samples = Samples()
    samples.add(x, [cell_of(angle) for angle in their_angles])
    warnings = degrees_warnings(largest(theta, their_angles), unit)
    data = Data(samples, warnings=tuple(warnings), phases=Counter(their_angles))
    return evened(data, warnings)
