"""Stream the values out of a text table. Anything amid the data that is no number is an error."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading.cells import Table, cells_of, filled
from hml_tools.reading.layout import TIMED_ROWS, Block
from hml_tools.reading.numerals import is_number, plain, to_float
from hml_tools.reading.streams import LineError, Piece, too_long

_T = TypeVar("_T")
_SUMMARIES = "total|sum|end|eof|average|mean|median|std?(ev|dev)?|min|max"
_FOOTER = re.compile(rf"^\W*({_SUMMARIES})(?![a-z])", re.IGNORECASE | re.MULTILINE)


def read_cell(parse: Callable[..., _T], line: int, cell: str, decimal: str, grouped: bool) -> _T:
    """A cell by `to_float` or `to_exact`, with the line in front of any fault."""
    try:
        return parse(cell, decimal, grouped=grouped)
    except ValueError as error:
        raise LineError(line, error) from None


def _floats(cells: list[str], text: str) -> list[float] | None:
    """The fast route: cells of `text` as floats, or None if they need a closer look."""
    try:
        values = list(map(float, cells))
    except ValueError:
        return None
    odd = ("_" in text or not text.isascii()) and not re.fullmatch(r"[-+.\deE\s]*", "".join(cells))
    if odd or max(map(len, cells), default=0) > limits.NUMBER or not math.isfinite(sum(values)):
        return None
    return values


def _respelled(text: str, separator: str | None, decimal: str) -> str:
    """Text as `float` wants it. A point among decimal commas is spoiled, to get a closer look."""
    if decimal == "," != separator:
        text = text.replace(".", "?").replace(",", ".")
    return text.replace("D", "e").replace("d", "e")


def _quick_columns(text: str, table: Table, columns: list[int], decimal: str) -> list[Any]:
    """Columns of a piece in which every line is a plain row, as nearly every piece is."""
    if _FOOTER.search(text, max(len(text) - 500, 0)):
        return []
    text = _respelled(text, table.separator, decimal)
    if table.padded == 1:
        return [_floats(list(filter(None, text.split("\n"))), text)]
    if any(mark in text for mark in ("#", "%", "!", "//", "\0")) or decimal == table.separator:
        return []
    # With a marker cell for each line end, one split shows that every row has the same width.
    gap, stride = table.separator or " ", table.padded + 1
    cells = text.replace("\n", f"{gap}\0{gap}").split(table.separator)
    markers = cells[table.padded :: stride]
    if not len(markers) == markers.count("\0") == text.count("\n"):
        return []
    return [_floats(cells[column : len(markers) * stride : stride], text) for column in columns]


class Rows:
    """The rows of a table in turn, with a note of what was passed over."""

    def __init__(self, table: Table, notes: list[str]) -> None:
        self.table, self.notes = table, notes
        self.heading, self.repeated = {table.header, *table.preamble}, False
        self.ended: LineError | None = None  # to raise if more data follow

    def end(self, line: int, cause: str, note: str) -> None:
        """Note something that may stand at the end of the data, but not amid them."""
        if not self.ended:
            self.ended = LineError(line, cause)
            self.notes.append(f"from line {line} on, {note}")

    def of(self, piece: Piece, needed: Iterable[int]) -> Iterator[tuple[int, list[str]]]:
        """Each row of data in a piece, with its line number."""
        if not piece.text.endswith("\n"):
            raise too_long(piece.line)
        for number, line in enumerate(piece.text.split("\n"), piece.line):
            if not (cells := cells_of(line, self.table.separator)):
                continue
            if line in self.heading and not self.table.holds(cells):  # files joined end to end
                if not self.repeated:
                    self.notes.append(f"skipped repeats of its header, the first at line {number}")
                self.repeated = True
            elif _FOOTER.match(line):
                self.end(number, f"{shown(line)} is amid the data", f"skipped {shown(line)}")
            elif not self.table.fits(cells):
                found, width = len(filled(cells)), self.table.width
                header = f" (if it is the header, --skip {number - 1})" * (
                    not any(map(is_number, cells))
                )
                raise LineError(number, f"{shown(line)} has {found} cells, not {width}{header}")
            elif not any(cells[i] for i in needed):
                self.end(number, "a value is missing", "the column is empty")
            elif self.ended:
                raise self.ended
            else:
                yield number, cells


def column_blocks(
    pieces: Iterable[Piece],
    rows: Rows,
    column: int,
    beside: dict[str, int],
    decimal: str,
    grouped: bool,
) -> Iterator[Block]:
    """The numbers in one column, with the "phases" and "times" beside them, NaN if unreadable."""
    count = 0
    for piece in pieces:
        if count > TIMED_ROWS:
            beside.pop("times", None)
        wanted, whole = [column, *beside.values()], piece.text.endswith("\n") and not rows.ended
        found = _quick_columns(piece.text, rows.table, wanted, decimal) if whole else []
        if not found or None in found:
            lines = list(rows.of(piece, [column]))
            found = [[read_cell(to_float, n, row[column], decimal, grouped) for n, row in lines]]
            found += [
                [float(plain(row[i], decimal) or "nan") for _, row in lines] for i in wanted[1:]
            ]
        count += len(found[0])
        yield Block(found[0], **dict(zip(beside, found[1:])))


def row_cells(pieces: Iterable[Piece], table: Table) -> Iterator[tuple[int, int, list[str]]]:
    """(row, line, cells) for rows of any length. A long row comes in several parts."""
    row, last_line = 0, 0
    for piece in pieces:
        for number, line in enumerate(piece.text.split("\n"), piece.line):
            if not (cells := filled(cells_of(line, table.separator))):
                continue
            cells[-1] = cells[-1].rstrip("]}")
            if number != last_line:
                row, last_line = row + 1, number
                if len(cells) > 1 and 0 not in table.numeric and not is_number(cells[0]):
                    del cells[0]  # the row's label
            yield row, number, cells if cells[-1] else cells[:-1]


def row_values(line: int, cells: list[str], decimal: str, grouped: bool) -> list[float]:
    """The numbers in a row."""
    text = _respelled("\n".join(cells), None, decimal)
    values = _floats(text.split("\n"), text)
    return values or [read_cell(to_float, line, cell, decimal, grouped) for cell in cells]
