"""Where a matrix is wrong, where it is right, and by how much. None of it is a guess at a bug."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

from mpmath import mpf

from hml_reference import ctx, from_caller, is_finite_bin
from hml_tools._common.histograms import in_floats
from hml_tools._common.printing import rough, rough_bound
from hml_tools.conform.matrices import Entry
from hml_tools.conform.problems import AnyProblem, Problem

_AGREEMENT = 1e-6  # relative, between two numbers that are the same but for rounding


class Answered(NamedTuple):
    """One problem with the entries that were given for it, row by row."""

    problem: AnyProblem
    entries: Sequence[Entry]

    @property
    def columns(self) -> int:
        """The number of entries in a row."""
        return self.problem.cutoff + 1


def patterns(answered: list[Answered], model: str) -> list[str]:
    """How many entries are wrong, what they have in common, and the simplest of them."""
    entries = [entry for each in answered for entry in each.entries]
    wrong = [entry for entry in entries if entry.is_wrong]
    errors = [entry.error for entry in wrong]
    size = (
        f"{len(wrong)} of the {len(entries)} entries are wrong, with relative errors from "
        f"{rough(min(errors))} to {rough_bound(max(errors))}"
    )
    simplest = min(wrong, key=Entry.complexity)
    manner = _manner(answered, simplest, model)
    found = [size, *_places(answered, wrong), *([manner] if manner else [])]
    return [*found, f"the simplest wrong entry is {simplest}"]


# Where --------------------------------------------------------------------------------------------


class _Place(NamedTuple):
    """Something that holds for every wrong entry, and how to say it."""

    holds: Callable[[Entry], bool]
    text: str


def _places(answered: list[Answered], wrong: list[Entry]) -> list[str]:
    """What sets the wrong entries apart from the right ones of the same problems.

    A place is left out if the others imply it. A fault in the open-ended bins, for example, lies
    far from x = 0 as well, but that would tell nothing more.
    """
    failed = [each for each in answered if any(entry.is_wrong for entry in each.entries)]
    entries = [entry for each in failed for entry in each.entries]
    places = _shared_by(wrong)
    for place in list(places):
        others = [other for other in places if other is not place]
        if all(place.holds(entry) for entry in _within(others, entries)):
            places.remove(place)
    passed = [entry for each in answered if each not in failed for entry in each.entries]
    return [*_efficiencies(wrong, _within(places, passed)), *(place.text for place in places)]


def _within(places: list[_Place], entries: list[Entry]) -> list[Entry]:
    """The entries that lie in all of some places."""
    return [entry for entry in entries if all(place.holds(entry) for place in places)]


def _efficiencies(wrong: list[Entry], passed: list[Entry]) -> list[str]:
    """The efficiencies that fail, if it is mainly they that set the failed problems apart."""
    wrong_etas = {entry.eta for entry in wrong}
    right_etas = {entry.eta for entry in passed} - wrong_etas
    exceptions = sum(entry.eta in wrong_etas for entry in passed)
    if 2 * exceptions >= len(wrong):
        return ["entries like the wrong ones are right in some problems, even at the same eta"]
    if not right_etas:
        return []
    return [f"it is right at eta = {_listed(right_etas)}, but wrong at eta = {_listed(wrong_etas)}"]


def _shared_by(wrong: list[Entry]) -> list[_Place]:
    """Every place that holds all the wrong entries, the least telling first."""
    sides = {_side(entry) for entry in wrong}
    kinds = {_kind(entry) for entry in wrong}
    first_n = min(entry.n for entry in wrong)
    last_n = max(entry.n for entry in wrong)
    nearest = min(entry.from_centre for entry in wrong)
    furthest = max(entry.from_centre for entry in wrong)
    return [
        _Place(lambda e: e.n <= last_n, f"it is wrong only up to n = {last_n}, and right above"),
        _Place(
            lambda e: e.from_centre <= furthest,
            f"it is right in every row that lies wholly beyond |x| = {furthest:g}",
        ),
        _Place(
            lambda e: e.from_centre >= nearest,
            f"it is wrong only from |x| = {nearest:g} outward, and right nearer to x = 0",
        ),
        _Place(
            lambda e: _kind(e) in kinds,
            f"it is wrong only in the {' and '.join(kinds)} bins, and right in the others",
        ),
        _Place(
            lambda e: _side(e) in sides,
            f"it is wrong only {' and '.join(sorted(sides))}, and right elsewhere",
        ),
        _Place(
            lambda e: e.n >= first_n,
            f"it is wrong only above n = {first_n - 1}, and right up to it",
        ),
    ]


def _side(entry: Entry) -> str:
    """Where an entry's bin, or its sample, lies."""
    if entry.left < 0 < entry.right:
        return "in bins that straddle x = 0"
    if entry.left == entry.right == 0:
        return "at x = 0"
    return "on the left (x < 0)" if entry.left < 0 else "on the right (x > 0)"


def _kind(entry: Entry) -> str:
    """Whether an entry's bin has two edges."""
    return "finite" if is_finite_bin(entry.left, entry.right) else "open-ended"


def _listed(numbers: Iterable[float]) -> str:
    """Some numbers in order."""
    return ", ".join(f"{number:g}" for number in sorted(numbers))


# How ----------------------------------------------------------------------------------------------

_Guess = Callable[[Answered], Sequence[mpf | None]]  # what each entry would be, under some fault


def _agree(one: mpf, other: mpf | None) -> bool:
    """Whether two numbers are the same but for rounding."""
    if other is None:
        return False
    one, other = from_caller((one, other))
    return bool(abs(one - other) <= _AGREEMENT * abs(other))


def _explains(guess: _Guess, answered: list[Answered]) -> bool:
    """Whether every entry that a guess speaks of is what it says, and some of those are wrong."""
    compared = [
        (entry, guessed)
        for each in answered
        for entry, guessed in zip(each.entries, guess(each))
        if guessed is not None
    ]
    clearly_wrong = [entry for entry, _ in compared if not _agree(entry.found, entry.expected)]
    return len(clearly_wrong) > 1 and all(_agree(e.found, guessed) for e, guessed in compared)


def _manner(answered: list[Answered], simplest: Entry, model: str) -> str | None:
    """A simple rule that turns the true matrices into the ones that were given, if there is one."""
    ratio = ctx.fdiv(simplest.found, simplest.expected or 1)
    guesses = {
        f"it is off by a constant factor, {ctx.nstr(ratio, 7)}": _times(ratio),
        "it is given column by column, and should be row by row": _transposed,
        "each entry is the one for n + 1: the columns start at n = 1, not at 0": _shifted,
        "each row is scaled to sum to 1": _normalised(lambda entry: entry.nu),
        "each column is scaled to sum to 1, which gives B and not A": _normalised(lambda e: e.n),
    }
    if isinstance(answered[0].problem, Problem):
        other = "paper" if model == "exact" else "exact"
        rule = "the midpoint rule" if model == "exact" else "the integral over each bin"
        other_model = f"the finite bins have {rule}; if that is meant, say --model {other}"
        guesses[other_model] = _under(other)
    guesses["each row is right but for a factor of its own"] = _scaled(lambda entry: entry.nu)
    guesses["each column is right but for a factor of its own"] = _scaled(lambda entry: entry.n)
    return next((text for text, guess in guesses.items() if _explains(guess, answered)), None)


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
        assert isinstance(each.problem, Problem)
        rows = iter(each.problem.matrix(model, digits=10))
        entries: list[mpf | None] = []
        for left, right, _ in in_floats(each.problem.histogram):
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
        return [ctx.fdiv(entry.expected, totals[line_of(entry)] or 1) for entry in each.entries]

    return guess


def _scaled(line_of: Callable[[Entry], Hashable]) -> _Guess:
    """Each row, or each column, multiplied by the factor that its largest entry shows."""

    def guess(each: Answered) -> list[mpf | None]:
        by_size = sorted(each.entries, key=lambda entry: entry.expected)
        largest = {line_of(entry): entry for entry in by_size}
        entries = []
        for entry in each.entries:
            witness = largest[line_of(entry)]
            factor = ctx.fdiv(witness.found, witness.expected or 1)
            entries.append(None if entry is witness else (factor or ctx.one) * entry.expected)
        return entries

    return guess
