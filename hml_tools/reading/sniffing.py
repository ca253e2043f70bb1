"""Find the header and the first row of data among the first lines of a text file."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.cells import (
    COMMENT,
    MANGLED,
    MISSING,
    SEPARATORS,
    Line,
    Table,
    cells_of,
    filled,
    is_comment,
    split,
)
from hml_tools.reading.numerals import is_number
from hml_tools.reading.separators import best_fit
from hml_tools.reading.streams import LineError, Piece, number_too_long, too_long

_HEAD_LINES, _HEAD_WIDTH, _HEAD_PIECES = 1000, 20_000, 200
_UNIT = re.compile(
    r"[(\[].*|.?v|volts?|.?s|seconds?|rad|deg(rees?)?|snu|a\.?u\.?|[-=_*]{4,}", re.IGNORECASE
)


def _names(line: str, table: Table) -> tuple[str, ...]:
    """A line as one name for each column, if it can be read so."""
    text = COMMENT.sub("", line, count=1) if is_comment(line) else line
    if table.width == 1:
        return tuple(filled(split(text, table.separator or "\n")) or [""])[:1]
    if table.separator and len(names := split(text, table.separator)) >= table.width:
        return tuple(names[: table.width])
    ways = [filled(split(text, separator)) for separator in (table.separator, *SEPARATORS)]
    ways += [re.split(r"\s{2,}", text.strip()), re.split(r"\s+(?![\s(\[])", text.strip())]
    for names in ways:
        if len(names) == table.width:
            return tuple(names)
    # R leaves its column of row numbers without a name.
    return ("", *ways[0]) if line.startswith('"') and len(ways[0]) == table.width - 1 else ()


def _understood(names: tuple[str, ...], table: Table, column: int | str | None) -> bool:
    return bool(names) and bool(
        (isinstance(column, str) and column_names.find(names, column))
        or column_names.histogram_columns(names)
        or column_names.sample_column(names, table.numeric) is not None
    )


def _is_numbering(cells: list[str]) -> bool:
    """Whether a line is 0 or 0,1,2 or ,0,1: the header that pandas gives to unnamed columns."""
    labels = cells if cells[0] else cells[1:]
    return bool(labels) and labels == [str(i) for i in range(len(labels))]


def _damaged(cells: list[str], table: Table, under_header: bool) -> bool:
    """Whether the line above the first good row is itself a row, and not part of a preamble."""
    if all(map(is_number, filled(cells))):
        return not _is_numbering(cells)
    if under_header and table.width == 1:
        return not _UNIT.fullmatch(cells[0]) and len(filled(cells)) == 1
    numbers = sum(is_number(cells[i]) for i in table.numeric if i < len(cells))
    if under_header or not table.fits(cells):
        return under_header and numbers > 0
    first = cells[table.numeric[0]]
    spoiled = MANGLED.fullmatch(first) or MISSING.match(first.lower())
    return numbers >= max(2, len(table.numeric) - 1) or is_number(first) or bool(spoiled)


def _good_rows(cells: list[list[str]], table: Table, ragged: bool, numbered: bool) -> list[int]:
    """The lines that could be rows of data."""
    good = [
        i
        for i, row in enumerate(cells)
        if any(row) and (table.holds(row) or (ragged and all(map(is_number, filled(row)))))
    ]
    # Words in a blank column are a preamble: beside the data if it runs into them, else above.
    first = next(i for i in good if not any(cells[i][j] for j in table.blank if j < len(cells[i])))
    while first - 1 in good:
        first -= 1
    good = good[good.index(first) :]
    below = filled(cells[good[1]]) if good[1:] else [""]
    if table.width == 1:  # a lone 0 may well be a sample, unless no other is written so
        below = [cells[i][0].replace(",", ".").replace("e-", ".") for i in good[1:]] or [""]
    if numbered and _is_numbering(cells[first]) and all("." in cell for cell in below):
        return good[1:]
    return good


def _locate(
    lines: list[Line], table: Table, column: int | str | None, ragged: bool, numbered: bool
) -> Table:
    """Find the header and the first row. A bad row is never passed off as preamble."""
    cells = [cells_of(line, table.separator) for _, line in lines]
    content = [i for i, row in enumerate(cells) if any(row)]
    good = _good_rows(cells, table, ragged, numbered)
    # An instrument may put a number on a line of its own; data are two such lines running.
    early = set(good[:50])
    running = next((i for i, j in pairwise(content) if {i, j} <= early), good[-1])
    search = range(good[0] if good[0] == content[0] else running)
    named = [(i, names) for i in reversed(search) if (names := _names(lines[i][1], table))]
    understood = [(i, names) for i, names in named if _understood(names, table, column)]
    understood.sort(
        key=lambda found: not (isinstance(column, str) and column_names.find(found[1], column))
    )
    top = understood[0][0] if understood else -1
    first = next(i for i in good if i > top)
    phases = [column_names.role(name) == "phase" for name in understood[0][1]] if understood else []
    for i in reversed(range(top + 1, first) if any(phases) else []):  # a phase may be unknown
        if len(cells[i]) == len(phases) and table.holds(
            ["0" if p else x for x, p in zip(cells[i], phases)]
        ):
            first = i
    above = [i for i in content if top < i < first]
    if above and _damaged(cells[above[-1]], table, top >= 0 and bool(cells[top])):
        number, line = lines[above[-1]]
        if max(map(len, cells[above[-1]])) > limits.NUMBER:
            raise number_too_long(number)
        raise LineError(
            number,
            f"{shown(line)} is not a row of numbers like the next (to pass it, --skip {number})",
        )
    rows = {i: row for i, row in named if i < first and any(row)}  # the nearest comes first
    top, names = next(iter(understood or rows.items()), (-1, ()))
    # A header may come in two rows, of names and of units. Take in the one that was not chosen.
    beside = {i: row for i, row in rows.items() if i > top and any(map(_UNIT.fullmatch, row))}
    if table.width > 1 and top - 1 in rows and all(map(_UNIT.fullmatch, names)):
        beside[top - 1] = rows[top - 1]
    return replace(
        table,
        headings=tuple(row for _, row in sorted((beside | {top: names}).items()) if row),
        rows=tuple(row for row in cells[first:] if any(row)),
        start=lines[first][0],
        names=names,
        header=lines[top][1] if names else "",
        preamble=tuple(lines[i][1] for i in content if i < first and i != top),
    )


def _from_line(pieces: Iterable[Piece], start: int) -> Iterator[Piece]:
    for line, text in pieces:
        if line >= start:
            yield Piece(line, text)
        elif line + text.count("\n") > start:
            yield Piece(start, text.split("\n", start - line)[-1])


def _thinned(lines: list[Line]) -> Iterator[Line]:
    """The lines, with only the end of each long run of comments, where a header may stand."""
    for comment, run in groupby(lines, key=lambda line: is_comment(line[1])):
        yield from deque(run, maxlen=50 if comment else None)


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

    With `ragged`, rows may differ in length. With `numbered`, a first row 0,1,2 may be a header.
    """
    pieces, head, lines = _from_line(pieces, skip + 1), [], list[Line]()
    for piece in islice(pieces, _HEAD_PIECES):
        head.append(piece)
        lines += enumerate(piece.text.removesuffix("\n").split("\n"), piece.line)
        lines = list(_thinned(lines))
        enough = sum(len(line) for _, line in lines if not is_comment(line)) > 100_000
        if enough or len(lines) > _HEAD_LINES or not piece.text.endswith("\n"):
            break
    # The shape of a long row shows in its first cells.
    lines = [
        (number, line[: max(map(line[:_HEAD_WIDTH].rfind, " \t;")) + 1 or _HEAD_WIDTH])
        if len(line) > _HEAD_WIDTH
        else (number, line)
        for number, line in lines[:_HEAD_LINES]
    ]
    try:
        table = _locate(lines, best_fit(lines, column, decimal), column, ragged, numbered)
    except ValueError:
        if head and not head[-1].text.endswith("\n"):
            raise too_long(head[-1].line) from None
        raise
    return table, _from_line(chain(head, pieces), table.start)
