"""One cause for the failures of a whole run, if the evidence bears one out.

A single answer may fit a cause by chance. So a cause is named only if it explains most of the
problems in which it could show.
"""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from hml_reference import Histogram
from hml_tools.check.hints import Slip, in_words, slip
from hml_tools.check.neighbours import Fault
from hml_tools.check.physics import Suspect, has_tiny_deficit
from hml_tools.check.verdict import Judged

_MOST = Fraction(1, 2)
# A fault of physics too costs little in some problems. It shows by a gross failure in others,
# and then a slip must explain more than just most of them.
_NEARLY_ALL = Fraction(3, 4)
_GROSS_LOSS_PER_RUN = 1e-4  # general solvers leave 1e-5 at most


class Finding(NamedTuple):
    """A cause, the problems that it explains by name, and the number in which it could show."""

    cause: str
    explained: list[str]
    could_show: int

    @property
    def share(self) -> Fraction:
        """The part of them that it explains."""
        return Fraction(len(self.explained), self.could_show or 1)

    def __str__(self) -> str:
        evidence = f"{len(self.explained)} of the {self.could_show} problems in which it could show"
        return f"{evidence} point to {self.cause}"


def diagnose(
    answers: Mapping[str, Judged], data: Mapping[str, Histogram], unanswered: int
) -> Finding | None:
    """The cause that the answers bear out. `data` is that of each problem that has physics."""
    suspects = {name: Suspect(data[name], answers[name]) for name in answers if name in data}
    return _fault_of_physics(suspects) or _slip(answers, unanswered)


def _fault_of_physics(suspects: Mapping[str, Suspect]) -> Finding | None:
    """The known fault that explains the most failures. Of equals, the simplest and closest."""
    faults = {fault for suspect in suspects.values() for fault in suspect.fits}

    def merit(fault: Fault) -> tuple[int, int, float]:
        deficits = [suspect.fits[fault] for suspect in suspects.values() if fault in suspect.fits]
        return len(deficits), -len(fault), -float(sum(deficits))

    if not faults:
        return None
    fault = max(sorted(faults), key=merit)
    explained = [name for name, suspect in suspects.items() if fault in suspect.fits]
    others = [suspect for name, suspect in suspects.items() if name not in explained]
    contradicting = sum(suspect.would_show(fault) for suspect in others)  # those that passed too
    finding = Finding(in_words(fault), explained, len(explained) + contradicting)
    return finding if finding.share > _MOST else None


def _slip(answers: Mapping[str, Judged], unanswered: int) -> Finding | None:
    """The slip that most failures show. Any failure with a tiny deficit also speaks for a stop."""
    failures = {name: judged for name, judged in answers.items() if not judged.verdict.passed}
    could_show = len(failures) + unanswered
    slips = {name: slip(judged) for name, judged in failures.items()}
    findings = []
    for commonest, _ in Counter(filter(None, slips.values())).most_common(1):
        explained = [name for name in failures if slips[name] is commonest]
        findings.append(Finding(commonest.value, explained, could_show))
    tiny = [name for name, judged in failures.items() if has_tiny_deficit(judged.verdict)]
    findings.append(Finding(Slip.STOPPING.value, tiny, could_show))
    any_gross = unanswered or any(is_gross(judged) for judged in failures.values())
    needed = _NEARLY_ALL if any_gross else _MOST
    return next((finding for finding in findings if finding.share > needed), None)


def is_gross(judged: Judged) -> bool:
    """Whether an answer has failed by more than any sloppiness explains."""
    verdict = judged.verdict
    if verdict.passed or slip(judged):
        return False
    runs = float(verdict.maximum.histogram.runs)
    return verdict.loss is None or bool(verdict.loss > _GROSS_LOSS_PER_RUN * runs)
