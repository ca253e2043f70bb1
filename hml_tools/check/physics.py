"""Whether a wrong answer solves a neighbouring problem, as a fault of physics would make it."""

from fractions import Fraction
from functools import cached_property

from mpmath import mpf

from hml_reference import (
    SMALL_GAP,
    Histogram,
    Likelihood,
    Vector,
    at_most,
    ctx,
    from_caller,
    to_mpf,
)
from hml_tools._common.refit import enough_digits, highest, top
from hml_tools.binning.unbinned import Points
from hml_tools.check.neighbours import Fault, Neighbour, neighbours
from hml_tools.check.verdict import Judged, Verdict

_NEAR_TOP = 0.02  # the deficit that a sound but sloppy solver may leave in its own problem


def has_tiny_deficit(verdict: Verdict) -> bool:
    """Then an answer has the right physics, whatever else it happens to solve."""
    return verdict.loss is not None and at_most(verdict.loss, SMALL_GAP)


class Suspect:
    """An answer, held against the known faults. `data` has all the bins of its problem."""

    def __init__(self, data: Histogram, judged: Judged) -> None:
        self.data = data
        self.verdict = judged.verdict
        self.values = judged.values

    @cached_property
    def neighbours(self) -> dict[Fault, Neighbour]:
        """The problem that each known fault would pose."""
        with enough_digits(self.data):
            return neighbours(self.data, self.verdict.maximum)

    @cached_property
    def fits(self) -> dict[Fault, mpf]:
        """The faults whose problem the answer solves, with the deficit that it leaves there."""
        verdict = self.verdict
        is_whole = len(self.values) == len(verdict.maximum.rho)
        if verdict.passed or not is_whole or verdict.loss is None or has_tiny_deficit(verdict):
            return {}
        with enough_digits(self.data):
            deficits = {
                fault: self._deficit_if_solved(its) for fault, its in self.neighbours.items()
            }
        return {fault: deficit for fault, deficit in deficits.items() if deficit is not None}

    def best_fits(self) -> list[Fault]:
        """The faults that fit best: those of one difference, or else the simplest."""
        if not self.fits:
            return []
        about_as_good = 3 * min(self.fits.values()) + 1e-15  # floats can tell no less apart
        best = [fault for fault, deficit in self.fits.items() if deficit <= about_as_good]
        return [fault for fault in best if len(fault) == 1] or best[:1]

    def would_show(self, fault: Fault) -> bool:
        """Whether a solver with this fault would lose clearly more here than sloppiness does."""
        if fault not in self.neighbours:
            return False
        neighbour = self.neighbours[fault]
        best = self.verdict.maximum
        with enough_digits(self.data):
            its_top = top(neighbour.likelihood, guess=[ctx.mpf(1)] * len(neighbour.likelihood.s))
            answer = neighbour.answer(its_top, len(best.rho))
            deficit = from_caller(best.log_likelihood) - Likelihood.of(best).value(answer)
            return bool(deficit > _NEAR_TOP)

    def _deficit_if_solved(self, neighbour: Neighbour) -> mpf | None:
        """The answer's deficit in a neighbour, if it does far better there than here."""
        gap: mpf = from_caller(self.verdict.gap)
        deficit: mpf = from_caller(self.verdict.loss)
        rho = neighbour.rho([to_mpf(value) for value in self.values])
        if rho is None:
            return None
        gap_there = neighbour.likelihood.certificate(rho).gap
        if not gap_there < gap / 3:  # even a sloppy solver does better at its own problem
            return None
        deficit_there = _deficit(neighbour.likelihood, rho)
        is_near_top = deficit_there <= min(_NEAR_TOP, deficit / 1000)
        return (
            deficit_there if is_near_top and self._tells_apart(neighbour, deficit_there) else None
        )

    def _tells_apart(self, neighbour: Neighbour, deficit_of_answer: mpf) -> bool:
        """Whether the true maximum does worse there. With a single bin, say, anything is a top."""
        truth = neighbour.rho(list(self.verdict.maximum.rho))
        return (
            truth is None or _deficit(neighbour.likelihood, truth) > 10 * deficit_of_answer + 1e-9
        )


def _deficit(likelihood: Likelihood, rho: Vector) -> mpf:
    """How far L(rho) is below the top, as nearly as floats can find that."""
    return max(highest(likelihood, guess=rho) - likelihood.value(rho), 0)


def is_unbinned_maximum(points: Points, rho: list[Fraction], verdict: Verdict) -> bool:
    """Whether a distribution that has failed in the bins loses far less without them."""
    deficit: mpf = from_caller(verdict.loss)
    with enough_digits(points):
        likelihood = Likelihood(points, verdict.maximum.eta, len(rho) - 1, "paper")
        deficit_there = _deficit(likelihood, [to_mpf(rho_n) for rho_n in rho])
    return bool(deficit_there <= min(_NEAR_TOP, deficit / 20))
