"""Take the first lines of a text file, and learn its layout from them."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice

from hml_tools.reading.cells import Line, is_comment
from hml_tools.reading.headers import with_header
from hml_tools.reading.separators import best_fit
from hml_tools.reading.streams import Piece, too_long
from hml_tools.reading.table import Table

# The head of a file ends with whichever of these it reaches first.
_HEAD_LINES = 1000
_HEAD_CHARACTERS = 100_000  # outside comments
_HEAD_PIECES = 200  # which bounds the memory if there is nothing but comments

_KEPT_COMMENTS = 50  # at the end of a run of comments, where a header may stand
_KEPT_WIDTH = 20_000  # characters of a long row, whose shape shows in its first cells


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
        shape = best_fit(lines, column, decimal)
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
    gap = max(start.rfind(separator) for separator in " \t;")
    return start[: gap + 1] if gap >= 0 else start
