"""Take the first lines of a text file, and learn its layout from them."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, groupby, islice
from statistics import mode
from typing import Literal, NamedTuple, TypeAlias

from hml_tools._common import limits
from hml_tools._common.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.headers import with_header
from hml_tools.reading.numerals import is_number
from hml_tools.reading.streams import Piece, number_too_long, too_long
from hml_tools.reading.table import MANGLED, SEPARATORS, Line, Table, cells_of, filled, is_comment

_Kind: TypeAlias = Literal["number", "word", "blank"]  # of a cell
_Shape: TypeAlias = tuple[_Kind, ...]  # of a row

# The head of a file ends with whichever of these it reaches first.
_HEAD_LINES = 1000
_HEAD_CHARACTERS = 100_000  # outside comments
_HEAD_PIECES = 200  # which bounds the memory if there is nothing but comments

_KEPT_COMMENTS = 50  # at the end of a run of comments, where a header may stand
_KEPT_WIDTH = 20_000  # characters of a long row, whose shape shows in its first cells

_WORDLESS_WEIGHT = 20  # a row without words counts for so many: a preamble has numbers among words
_NO_PAIR = re.compile(r".*,0\d|[^,]*$")  # 1,05, or a number without a comma
_MINUS_ZERO = re.compile(r"[-\u2212]0,")  # a pair starts so only if it was rounded from a float


def sniff(
    pieces: Iterable[Piece],
    *,
    column: int | str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    ragged: bool = False,
    numbered: bool = False,
) -> tuple[Table, Iterator[Piece]]:
    """The layout of a file, and its text from the first row of data on.

    A `column` that is expected, and the `decimal` mark if it is known, help in doubtful cases.
    With `ragged`, rows may differ in length. With `numbered`, a first row 0,1,2 may be a header.
    """
    pieces = _from_line(pieces, skip + 1)
    head, lines = _take_head(pieces)
    try:
        shape = _best_fit(lines, column, decimal)
        table = with_header(shape, lines, column, ragged=ragged, numbered=numbered)
    except ValueError:
        if head and not head[-1].is_whole:  # then that is the likelier cause
            raise too_long(head[-1].line) from None
        raise
    return table, _from_line(chain(head, pieces), table.start)


def _from_line(pieces: Iterable[Piece], start: int) -> Iterator[Piece]:
    """The text from the line with this number on."""
    for line, text in pieces:
        unwanted = start - line
        if unwanted <= 0:
            yield Piece(line, text)
        elif unwanted < text.count("\n"):
            *_, rest = text.split("\n", unwanted)
            yield Piece(start, rest)


def _take_head(pieces: Iterator[Piece]) -> tuple[list[Piece], list[Line]]:
    """Take the first pieces off a stream. Give them, and the lines in them worth looking at."""
    head = []
    lines: list[Line] = []
    for piece in islice(pieces, _HEAD_PIECES):
        head.append(piece)
        texts = piece.text.removesuffix("\n").split("\n")
        lines += [Line(number, text) for number, text in enumerate(texts, piece.line)]
        lines = list(_with_fewer_comments(lines))
        characters = sum(len(text) for _, text in lines if not is_comment(text))
        if len(lines) > _HEAD_LINES or characters > _HEAD_CHARACTERS or not piece.is_whole:
            break
    return head, [Line(number, _shortened(text)) for number, text in lines[:_HEAD_LINES]]


def _with_fewer_comments(lines: list[Line]) -> Iterator[Line]:
    """The lines, with only the end of each long run of comments."""
    for are_comments, run in groupby(lines, key=lambda line: is_comment(line.text)):
        most = _KEPT_COMMENTS if are_comments else None
        yield from deque(run, maxlen=most)


def _shortened(text: str) -> str:
    """A line, or the start of a long one: up to a space, tab or semicolon if it has any."""
    if len(text) <= _KEPT_WIDTH:
        return text
    start = text[:_KEPT_WIDTH]
    last_separator = max(start.rfind(separator) for separator in " \t;")
    return start[: last_separator + 1] if last_separator >= 0 else start


# What separates the cells, and the shape of a row -------------------------------------------------


class _Fit(NamedTuple):
    """The table that a separator would give."""

    table: Table
    weight: int  # of the rows that it explains

    @property
    def score(self) -> tuple[int, int]:
        """The higher the better. At equal weight, the fewer blank columns the better."""
        return self.weight, -len(self.table.blank)


def _best_fit(lines: list[Line], column: int | str | None, decimal: str | None) -> Table:
    """The separator, and with it the shape of row, that explains the most lines.

    The `column` and the `decimal` mark that the caller expects may settle a tie.
    """
    fits = {}
    for separator in SEPARATORS:
        fit = _fit(lines, separator)
        if fit:
            fits[separator] = fit
    if not fits:
        raise _no_data(lines)
    best = max(fits.values(), key=lambda fit: fit.score)
    is_pairs = best.table.separator == "," and best.table.width == 2
    by_spaces = fits.get(None)
    if is_pairs and by_spaces and by_spaces.score == best.score:  # 1,25 is one number or two
        comma_is_decimal = decimal == "," if decimal else _comma_is_decimal(lines, column)
        if comma_is_decimal:
            return by_spaces.table
    return best.table


def _weight(shape: _Shape) -> int:
    """What one row of this shape counts for."""
    return 1 if "word" in shape else _WORDLESS_WEIGHT


def _fit(lines: list[Line], separator: str | None) -> _Fit | None:
    """The table with the commonest shape of row under a separator, if any row has a number."""
    if separator and not any(separator in line.text for line in lines):
        return None

    @cache
    def kind(cell: str) -> _Kind:
        """What a cell holds."""
        if not cell:
            return "blank"
        return "number" if is_number(cell) else "word"

    fewest_cells = 2 if separator else 1
    rows = [cells_of(line.text, separator) for line in lines]
    rows = [row for row in rows if len(row) >= fewest_cells]
    shapes = [tuple(map(kind, filled(row))) for row in rows]
    # Reversed, so that a tie goes to the later shape: data follow a preamble.
    tally = Counter(shape for shape in reversed(shapes) if "number" in shape)
    if not tally:
        return None
    commonest = max(tally, key=lambda shape: tally[shape] * _weight(shape))
    lengths = [len(row) for row, shape in zip(rows, shapes) if shape == commonest]
    table = Table(
        separator=separator,
        width=len(commonest),
        padded=mode(lengths),
        numeric=tuple(i for i, held in enumerate(commonest) if held == "number"),
        blank=tuple(i for i, held in enumerate(commonest) if held == "blank"),
    )
    # These are the rows that `table.holds`, found with the help of the cache.
    fitting = filter(table.fits, rows)
    explained = sum(all(kind(row[i]) == "number" for i in table.numeric) for row in fitting)
    return _Fit(table, explained * _weight(commonest))


def _no_data(lines: list[Line]) -> ValueError:
    """The refusal of lines among which there is no row of numbers."""
    for number, text in lines:
        if len(text) > limits.NUMBER and MANGLED.fullmatch(text.strip()):
            return number_too_long(number)
    for line in lines:
        if line.text.strip():
            return ValueError(f"no data: no rows of numbers below {shown(line.text)}")
    return ValueError("no data")


def _header(lines: list[Line]) -> str:
    """The last line of words that has numbers below it, if it holds a name that we know."""
    last_number = max(number for number, text in lines if is_number(text))
    above = [text for number, text in lines if number < last_number and text.strip()]
    words = next((text for text in reversed(above) if not is_number(text)), "")
    is_known = any(column_names.role(name) for name in [words, *words.split(",")])
    return words if is_known else ""


def _names_two_columns(header: str) -> bool:
    """Whether a header is like x,shutter. One like "Voltage, in mV" is a name and a remark."""
    _, _, second = header.partition(",")
    return second[:1].isalpha() and not column_names.unit(second)


def _comma_is_decimal(lines: list[Line], column: int | str | None) -> bool:
    """Settle whether a line like 1,25 is one number or two."""
    numbers = [text.strip() for _, text in lines if is_number(text)]
    if not numbers or any("." in number for number in numbers):
        return False
    if any(_NO_PAIR.match(number) for number in numbers):
        return True
    header = _header(lines)
    if any(_MINUS_ZERO.match(number) for number in numbers):
        return not _names_two_columns(header)
    if header:
        return "," not in header
    if column == 2:
        return False
    if sum(number.startswith("0,") for number in numbers) > 1:  # no row number or centre repeats
        return True
    raise ValueError(
        f"{shown(numbers[0])} may be one number or two: say --decimal comma or --decimal point"
    )
