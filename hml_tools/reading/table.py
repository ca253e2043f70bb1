"""What the first lines of a text file show of the table in it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice

from hml_tools._common.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.cells import filled
from hml_tools.reading.layout import NoSuchColumn, index
from hml_tools.reading.numerals import is_number, plain

DECIMAL_MARKS = {"point": ".", "comma": ","}
_VOTING_COLUMNS = 1000  # so many settle the decimal mark, however long the rows are


@dataclass(frozen=True)
class Table:
    """The layout of a text file. `separators` finds its shape, and `headers` adds the rest."""

    separator: str | None  # None for any run of spaces and tabs
    width: int  # cells in a row, up to the last one filled
    padded: int  # the same with the empty ones after it
    numeric: tuple[int, ...]  # the columns that hold numbers
    blank: tuple[int, ...]  # those that are empty
    rows: tuple[list[str], ...] = ()  # the first rows of data
    start: int = 0  # the line where the data begin
    names: tuple[str, ...] = ()  # one for each column, or none
    header: str = ""  # the line that the names came from
    headings: tuple[tuple[str, ...], ...] = ()  # the names and any row of units, from the top down
    preamble: tuple[str, ...] = ()  # other lines above the data, comments apart

    def fits(self, cells: list[str]) -> bool:
        """Whether a row has the table's number of cells."""
        return len(cells) == self.padded or len(filled(cells)) == self.width

    def holds(self, cells: list[str]) -> bool:
        """Whether a row has the table's shape, with numbers where numbers belong."""
        return self.fits(cells) and all(is_number(cells[i]) for i in self.numeric)

    def find(self, column: int | str) -> int:
        """The index of the column that a user has chosen, by name or by a number from 1."""
        if isinstance(column, int):
            return index("column", column, self.width)
        found = column_names.find(self.names, column)
        if len(found) != 1:
            header = shown(", ".join(self.names), 200) if self.names else "not there"
            raise NoSuchColumn(
                f"{len(found) or 'no'} columns are named {shown(column)} (the header is {header}); "
                "--column also takes a number"
            )
        return found[0]

    def first_cells(self, column: int) -> list[str]:
        """The cells of a column, in those of the first rows that reach it."""
        return [row[column] for row in self.rows if column < len(row)]

    def role(self, column: int) -> str | None:
        """What a column's name means, if it has one."""
        return column_names.role(self.names[column]) if self.names else None

    def label(self, column: int) -> str:
        """A column's name, with the unit from a row below it or the name from a row above."""
        labels = [names[column] for names in self.headings if names[column]]
        return " ".join(dict.fromkeys(labels))

    def unit(
        self, column: int, find: Callable[[str], str | None] = column_names.unit
    ) -> str | None:
        """A column's unit, from the lowest heading in which `find` finds one."""
        units = (find(names[column]) for names in reversed(self.headings))
        return next((unit for unit in units if unit), None)

    def decimal_mark(self, columns: Iterable[int], stated: str | None = None) -> str:
        """The decimal mark of these columns, unless it is `stated` as "point" or "comma".

        The cells that can be read one way only vote on it.
        """
        if stated:
            return DECIMAL_MARKS[stated]
        columns = list(islice(columns, _VOTING_COLUMNS))
        cells = [row[i] for row in self.rows for i in columns if i < len(row)]
        votes = [_only_mark(cell) for cell in cells]
        if any(votes):
            return "," if votes.count(",") > votes.count(".") else "."
        for cell in cells:
            if "," in cell and is_number(cell):
                raise ValueError(
                    f"the comma in {shown(cell)} may mark decimals or thousands: "
                    "say --decimal comma or --decimal point"
                )
        return "."


def _only_mark(cell: str) -> str | None:
    """The decimal mark with which a cell is a number, if there is exactly one."""
    marks = [mark for mark in ".," if plain(cell, mark, grouped=True)]
    return marks[0] if len(marks) == 1 else None
