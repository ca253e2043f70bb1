"""A table in a text file: its layout, and how a line falls into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from hml_tools.printing import shown
from hml_tools.reading.numerals import is_number, plain

SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", None: "spaces"}
MISSING = re.compile(r"#(n/a|nv(?![ \w])|value!|div/0!|ref!|num!|name\?|null!)|(n/?a|null|none)$")
COMMENT = re.compile(r"\s*\"?(#|%|!|//|```)")
_TRAILING_COMMENT = re.compile(r"\s(#|%|!|//)\s")
MANGLED = re.compile(r"(?!\d+[./]\d+[./]\d{4}|\d{4}[./]\d+[./])[+-]?(\d*[.,]\d\S*|\d+)")

Line = tuple[int, str]


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A is not: it stands for a lost value."""
    return bool(COMMENT.match(line)) and not MISSING.match(line.strip('" ').lower()[:9])


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without the brackets of a pasted list."""
    line = line.strip(" ").lstrip("[{").rstrip("]}") if line.lstrip()[:1] in "[{" else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        text = line if separator else line.replace("\t", " ").strip()
        cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def cells_of(line: str, separator: str | None) -> list[str]:
    """The cells of a line of data; none for a comment or a blank row."""
    if is_comment(line):
        return []
    if line.strip() == '""':  # how pandas writes a missing value in a lone column
        return [""]
    cells = split(_TRAILING_COMMENT.split(line, maxsplit=1)[0], separator)
    return cells if any(cells) else []


def filled(cells: list[str]) -> list[str]:
    """A row without its empty cells at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


@dataclass(frozen=True)
class Table:
    """The layout of a text file."""

    separator: str | None  # None for any run of spaces and tabs
    width: int  # cells in a row, up to the last one filled
    padded: int  # the same with the empty ones after it
    numeric: tuple[int, ...]  # the columns that hold numbers
    blank: tuple[int, ...]  # those that are empty
    rows: tuple[list[str], ...] = ()  # the first rows of data
    start: int = 0  # the line where the data begin
    names: tuple[str, ...] = ()
    header: str = ""  # the line that the names came from
    headings: tuple[tuple[str, ...], ...] = ()  # the last few lines above the data, as names
    preamble: tuple[str, ...] = ()  # other lines above the data, comments apart

    def label(self, column: int) -> str:
        """A column's name, with the unit from a row below it or the name from a row above."""
        labels = [names[column] for names in self.headings if names[column]]
        return " ".join(dict.fromkeys(labels))

    def fits(self, cells: list[str]) -> bool:
        """Whether a row has the table's number of cells."""
        return len(cells) == self.padded or len(filled(cells)) == self.width

    def holds(self, cells: list[str]) -> bool:
        """Whether a row has the table's shape, with numbers where numbers belong."""
        return self.fits(cells) and all(is_number(cells[i]) for i in self.numeric)

    def decimal_mark(self, columns: Iterable[int]) -> str:
        """The decimal mark of these columns, from the cells that can be read one way only."""
        columns = list(islice(columns, 1000))
        cells = [row[i] for row in self.rows for i in columns if i < len(row)]
        votes = Counter(
            mark
            for cell in cells
            for mark, other in (".,", ",.")
            if plain(cell, mark, grouped=True) and not plain(cell, other, grouped=True)
        )
        if not votes and (unclear := [cell for cell in cells if "," in cell and is_number(cell)]):
            raise ValueError(
                f"the comma in {shown(unclear[0])} may mark decimals or thousands: "
                "say --decimal comma or --decimal point"
            )
        return "," if votes[","] > votes["."] else "."
