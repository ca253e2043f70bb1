"""Where and how a matrix is wrong. A pattern is a fact about the entries, not a guess at a bug."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

from mpmath import mpf

from hml_reference import bin_matrix, ctx, from_caller, is_finite_bin
from hml_tools.conform.matrices import Entry, MatrixVerdict
from hml_tools.conform.problems import Problem
from hml_tools.histograms import in_floats
from hml_tools.printing import rough_bound

_NEARLY_ALL = 0.9  # of the wrong entries must fit, for a second fault may spoil a few
_AGREEMENT = 1e-6  # relative, between two numbers that are the same but for rounding
_SLIGHT = 1e-3  # a relative error that no wrong formula would keep within
_FAR = 3  # the |x| beyond which a bin is in the tail of the vacuum
_OVERFLOWS_FROM = 10  # no factorial or binomial of a lower n is too large for 32 bits


class Answered(NamedTuple):
    """One problem with the entries that were given for it, row by row."""

    problem: Problem
    entries: Sequence[Entry]

    @property
    def columns(self) -> int:
        """The number of entries in a row."""
        return self.problem.cutoff + 1


def patterns(answers: Sequence[tuple[Problem, MatrixVerdict]], model: str) -> list[str]:
    """The simplest wrong entry of all, and what the wrong entries have in common."""
    answered = [Answered(problem, verdict.entries) for problem, verdict in answers]
    entries = [entry for each in answered for entry in each.entries]
    wrong = [entry for entry in entries if entry.is_wrong]
    if not wrong:
        return []
    with ctx.workdps(15):
        manner = _manner(answered, wrong, model)
        found = [*_places(entries, wrong), *([manner] if manner else [])]
    simplest = min(wrong, key=Entry.complexity)
    if not found and simplest.n == 0:
        found = ["it is wrong even for the vacuum, which has variance 1/2: check x and the edges"]
    return [*found, f"the simplest wrong entry is {simplest}"]


# Where --------------------------------------------------------------------------------------------


def _places(entries: list[Entry], wrong: list[Entry]) -> Iterator[str]:
    """Each way to divide the entries that puts all the wrong ones on one side."""

    def only(holds: Callable[[Entry], bool]) -> bool:
        return all(map(holds, wrong)) and not all(map(holds, entries))

    needs_loss = only(lambda entry: entry.eta < 1)
    if needs_loss:
        yield "it is right at eta = 1, but wrong with loss"
    if only(lambda entry: entry.eta == 1):
        yield "it is right with loss, but wrong at eta = 1, where (1 - eta)^0 must be 1"
    first_n = min(entry.n for entry in wrong)
    if first_n > 0:
        text = f"it is wrong only above n = {first_n - 1}, from n = {first_n} on"
        if first_n >= _OVERFLOWS_FROM:
            text += ", as when a number overflows or a recurrence loses its digits"
        elif any(entry.eta == 1 and entry.n == first_n for entry in wrong):
            text += ", even at eta = 1, where A_n is just psi_n^2"
        yield text
    if only(lambda entry: entry.left + entry.right < 0):
        yield "it is wrong only on the left: A_n is even, so use each bin's mirror image there"
    if only(lambda entry: not is_finite_bin(entry.left, entry.right)):
        yield "it is wrong only in the open-ended bins"
    elif only(lambda entry: entry.from_centre >= _FAR):
        nearest = min(entry.from_centre for entry in wrong)
        yield f"it is wrong only far out, from |x| = {nearest:g} on"


# How ----------------------------------------------------------------------------------------------

_Guess = Callable[[Answered], Sequence[mpf | None]]  # what each entry would be, under some fault


def _agree(one: mpf, other: mpf | None) -> bool:
    """Whether two numbers are the same but for rounding."""
    if other is None:
        return False
    one, other = from_caller((one, other))
    return bool(abs(one - other) <= _AGREEMENT * abs(other))


def _explains(guess: _Guess, answered: list[Answered]) -> bool:
    """Whether nearly all the clearly wrong entries that a guess speaks of are what it says."""
    outcomes = [
        _agree(entry.found, guessed)
        for each in answered
        for entry, guessed in zip(each.entries, guess(each))
        if entry.is_wrong and guessed is not None and not _agree(entry.found, entry.expected)
    ]
    return len(outcomes) > 1 and sum(outcomes) >= _NEARLY_ALL * len(outcomes)


def _manner(answered: list[Answered], wrong: list[Entry], model: str) -> str | None:
    """How the wrong entries are related to the right ones, if simply."""
    worst = max(entry.error for entry in wrong)
    simplest = min(wrong, key=Entry.complexity)
    ratio = ctx.fdiv(simplest.found, simplest.expected)
    if ratio != 0 and _explains(_times(ratio), answered):
        return f"it is off by a constant factor, {ctx.nstr(ratio, 7)}"
    if worst < _SLIGHT:
        return f"its errors are slight, at most {rough_bound(worst)}: a matter of precision"
    other_model = "paper" if model == "exact" else "exact"
    other_rule = "the midpoint rule" if model == "exact" else "the integral over each bin"
    guesses = {
        "it is given column by column, and should be row by row": _transposed,
        "each entry is the one for n + 1: the columns start at n = 1, not at 0": _shifted,
        f"it is {other_rule}; if that is meant, say --model {other_model}": _under(other_model),
        "each row is scaled to sum to 1": _normalised(lambda entry: entry.nu),
        "each column is scaled to sum to 1, which gives B and not A": _normalised(lambda e: e.n),
        "each row is off by a factor of its own": _scaled(lambda entry: entry.nu),
        "each column is off by a factor of its own": _scaled(lambda entry: entry.n),
    }
    for text, guess in guesses.items():
        if _explains(guess, answered):
            return text
    if _is_uneven(answered):
        return (
            "a bin and its mirror image differ, though A_n is even: the bins seem shifted, as when "
            "edges are taken for centres"
        )
    return None


def _times(factor: mpf) -> _Guess:
    """Every entry multiplied by one factor."""
    return lambda each: [factor * entry.expected for entry in each.entries]


def _transposed(each: Answered) -> list[mpf]:
    """The entries in the other order."""
    by_columns = sorted(each.entries, key=lambda entry: (entry.n, entry.nu))
    return [entry.expected for entry in by_columns]


def _shifted(each: Answered) -> list[mpf | None]:
    """Each entry replaced by the next in its row."""
    following = [*each.entries[1:], None]
    return [after.expected if after and after.n else None for after in following]


def _under(model: str) -> _Guess:
    """The entries of the finite bins, as another model has them."""

    def guess(each: Answered) -> list[mpf | None]:
        histogram, eta, cutoff = each.problem
        rows = iter(bin_matrix(histogram, eta, cutoff=cutoff, model=model, digits=10))
        entries: list[mpf | None] = []
        for left, right, _ in in_floats(histogram):
            has_row = model == "exact" or is_finite_bin(left, right)
            entries += next(rows) if has_row else [None] * each.columns
        return entries

    return guess


def _normalised(line_of: Callable[[Entry], Hashable]) -> _Guess:
    """Each row, or each column, scaled to sum to 1."""

    def guess(each: Answered) -> list[mpf]:
        totals = defaultdict[Hashable, mpf](ctx.mpf)
        for entry in each.entries:
            totals[line_of(entry)] += entry.expected
        return [ctx.fdiv(entry.expected, totals[line_of(entry)]) for entry in each.entries]

    return guess


def _scaled(line_of: Callable[[Entry], Hashable]) -> _Guess:
    """Each row, or each column, multiplied by the factor that its largest entry shows."""

    def guess(each: Answered) -> list[mpf | None]:
        by_size = sorted(each.entries, key=lambda entry: entry.expected)
        largest = {line_of(entry): entry for entry in by_size}
        entries = []
        for entry in each.entries:
            witness = largest[line_of(entry)]
            factor = ctx.fdiv(witness.found, witness.expected)
            tells_nothing = entry is witness or factor == 0
            entries.append(None if tells_nothing else factor * entry.expected)
        return entries

    return guess


def _is_uneven(answered: list[Answered]) -> bool:
    """Whether the vacuum's entries differ between finite bins near the centre and their mirrors."""
    differences = []
    for each in answered:
        vacuum = {(entry.left, entry.right): entry for entry in each.entries if entry.n == 0}
        for (left, right), entry in vacuum.items():
            mirror = vacuum.get((-right, -left))
            if mirror and 0 < left < right < _FAR:
                both_wrong = entry.is_wrong and mirror.is_wrong
                differences.append(both_wrong and not _agree(entry.found, mirror.found))
    return bool(differences) and all(differences)
