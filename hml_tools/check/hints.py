"""What one failed answer is consistent with. Only many answers can establish a cause."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

from mpmath import mpf

from hml_reference import Histogram, Number, ctx, exact, from_caller
from hml_tools.calibration import Calibration
from hml_tools.check.neighbours import Fault
from hml_tools.check.physics import Suspect, has_tiny_deficit, is_unbinned_maximum
from hml_tools.check.rounding import is_rounded_maximum
from hml_tools.check.verdict import Judged, Verdict
from hml_tools.samples import Samples
from hml_tools.unbinned import thinned_samples

_FINEST_GAP_PER_RUN = 1e-14  # that a solver in doubles can reach
_STRAY = 1e-4  # a distance that a solver's own tolerance on its constraints can leave
_CLOSE = 0.05  # a distance within which a deficit under 1 may be an early stop
_MOST_ENTRIES = 10**6  # of a matrix that is made for the sake of a hint: half a minute's work

NO_KNOWN_CAUSE = (
    "no known cause fits: `hml conform --stage matrix` and `--stage solver` test each half alone"
)


class Slip(Enum):
    """A cause that is no fault of physics: what it is, and what to do."""

    SHORT = "an answer that is one entry short: the cut-off is inclusive"
    LONG = "an answer that is one entry too long: print rho_0..rho_cutoff, and nothing else"
    LENGTH = "an answer of the wrong length: print rho_0..rho_cutoff, and nothing else"
    ROUNDING = (
        "the maximum, but for rounding: print more digits (17 are enough for a double), or judge "
        "by --loss or --within"
    )
    UNTIDY = "the maximum, left untidy: set any negative entry to 0, and scale the sum to 1"
    UNPROVED = "the maximum: the gap is far below any rounding, but not 0, so allow a tolerance"
    DOUBLES = (
        "the limit of doubles, for the gap per run is below 1e-14: use more precision, or judge "
        "by --loss"
    )
    STOPPING = (
        "a solver that stopped early or lacks precision, for the deficit is under 0.01: stop on "
        "the gap, or judge by --loss"
    )


def in_words(fault: Fault) -> str:
    """A fault of physics, as a cause."""
    return f"solving the problem with {' and '.join(fault)}"


def slip(judged: Judged) -> Slip | None:
    """The cause that a failed answer shows by itself, if any."""
    verdict, values = judged
    best = verdict.maximum
    if not values:
        return None
    if len(values) != len(best.rho):
        return {-1: Slip.SHORT, 1: Slip.LONG}.get(len(values) - len(best.rho), Slip.LENGTH)
    if is_rounded_maximum(values, best):
        return Slip.ROUNDING
    if verdict.fault:
        is_close = verdict.distance is not None and verdict.distance <= _STRAY
        return Slip.UNTIDY if is_close or has_tiny_deficit(verdict) else None
    gap: mpf = from_caller(verdict.gap)
    if gap < ctx.mpf(10) ** -(best.digits or 20):
        return Slip.UNPROVED
    if gap / float(best.histogram.runs) < _FINEST_GAP_PER_RUN:
        return Slip.DOUBLES
    return Slip.STOPPING if has_tiny_deficit(verdict) else None


def hints(data: Histogram | None, judged: Judged) -> tuple[str, ...]:
    """The hints for one answer. Without `data` its problem has no physics."""
    if judged.verdict.passed or not judged.values:
        return ()
    own = slip(judged)
    faults = Suspect(data, judged).best_fits() if data and not own else []
    if faults:
        causes = [in_words(fault) for fault in faults]
    elif own:
        causes = [own.value]
    elif _is_close(judged.verdict):
        causes = ["a solver that stopped early (stop on the gap), or with a slight fault"]
    else:
        return () if judged.verdict.fault else (NO_KNOWN_CAUSE,)
    return tuple(f"it is consistent with {cause}" for cause in causes)


def _is_close(verdict: Verdict) -> bool:
    """Whether an answer is close to the maximum, both in L and in rho."""
    if verdict.fault or verdict.loss is None or verdict.distance is None:
        return False
    return bool(verdict.loss < 1 and verdict.distance <= _CLOSE)


def with_unbinned_hint(
    verdict: Verdict, rho: Sequence[Number], samples: Samples, calibration: Calibration
) -> Verdict:
    """The verdict on binned samples, with another hint if rho is their unbinned maximum."""
    if verdict.passed or verdict.fault or verdict.loss is None:
        return verdict
    points = thinned_samples(samples, calibration)
    if len(points.bins) * len(rho) > _MOST_ENTRIES:
        return verdict
    if not is_unbinned_maximum(points, [exact(rho_n) for rho_n in rho], verdict):
        return verdict
    hint = "it is consistent with the unbinned maximum, or that of far finer bins: say --unbinned"
    return replace(verdict, hints=(hint,))
