"""The likely cause of a failure, found by asking which neighbouring problem a rho does solve."""

from fractions import Fraction

from mpmath import mpf

from hml_reference import Histogram, Result, Vector, to_mpf
from hml_tools.check.neighbours import Neighbour, neighbours
from hml_tools.check.rounding import rounding
from hml_tools.refit import enough_digits, highest

_FINEST_GAP_PER_RUN = 1e-14  # that a solver in doubles can reach


def hints(
    data: Histogram,
    values: list[Fraction],
    best: Result,
    *,
    gap: mpf | None,
    loss: mpf | None,
    tolerance: mpf,
) -> list[str]:
    """Why these entries failed. `gap` and `loss` are theirs, once padded with zeros and scaled."""
    if len(values) != len(best.rho):
        return [_wrong_length(len(values), len(best.rho))]
    rounded = rounding(values, best)
    if rounded:
        return [
            f"it is the maximum, {rounded}, and only that rounding is wrong: print more digits "
            "(17 are enough for a double), or judge by the distance: --within"
        ]
    if gap is None or loss is None or gap <= tolerance:
        return []
    if gap < mpf(10) ** -(best.digits or 20):
        return ["the gap is far below any rounding, but not proved to be 0: allow a tolerance"]
    solved = _solved_neighbours(data, values, best, gap, loss)
    if solved:
        return [f"it solves the problem with {' and '.join(each.differences)}" for each in solved]
    if gap / float(best.histogram.runs) < _FINEST_GAP_PER_RUN:
        return ["the gap per run is below 1e-14, which is as far as doubles go: use more precision"]
    if loss < 1:
        return ["it is near the maximum, so the solver probably stopped early: stop on the gap"]
    return ["it solves no neighbouring problem: the solver stopped early, or has another fault"]


def _wrong_length(length: int, wanted: int) -> str:
    """The hint for an answer with too few entries, or too many."""
    off_by_one = {wanted - 1: "one entry short", wanted + 1: "one entry too long"}
    how = off_by_one.get(length, "of the wrong length")
    return f"it is {how}: the cut-off is inclusive, so print rho_0..rho_{wanted - 1}"


def _solved_neighbours(
    data: Histogram, values: list[Fraction], best: Result, gap: mpf, loss: mpf
) -> list[Neighbour]:
    """The neighbours that the answer solves best: those of one difference, or else the simplest."""
    fits = []
    with enough_digits(data):
        answer = [to_mpf(value) for value in values]
        for neighbour in neighbours(data, best, ends_in_zero=values[-1] == 0):
            loss_there = _loss_if_solved(neighbour, answer, gap, loss)
            if loss_there is not None:
                fits.append((loss_there, neighbour))
    if not fits:
        return []
    least = min(loss_there for loss_there, _ in fits)
    about_as_good = 3 * least + 1e-15  # floats cannot tell losses apart below that
    best_fits = [neighbour for loss_there, neighbour in fits if loss_there <= about_as_good]
    simple = [neighbour for neighbour in best_fits if len(neighbour.differences) == 1]
    return simple or best_fits[:1]


def _loss_if_solved(neighbour: Neighbour, answer: Vector, gap: mpf, loss: mpf) -> mpf | None:
    """The answer's loss in a neighbour, if it does far better there than its `gap` and `loss`."""
    likelihood = neighbour.likelihood
    rho = neighbour.rho(answer)
    gap_there = likelihood.certificate(rho).gap
    if not gap_there < gap / 3:  # even a sloppy solver does better than that at its own problem
        return None
    loss_there = max(highest(likelihood, guess=rho) - likelihood.value(rho), 0)
    would_pass = gap_there <= min(0.01, gap / 10)
    is_near_top = loss_there <= min(0.02, loss / 1000)  # a gap is spoiled far sooner than a loss
    return loss_there if would_pass or is_near_top else None
