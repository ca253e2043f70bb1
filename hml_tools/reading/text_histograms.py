"""Recognise a histogram in a text table, and read it."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain, islice
from typing import TypeAlias

from hml_reference import Histogram
from hml_tools._common import limits
from hml_tools._common.printing import shown
from hml_tools._common.spacing import is_even
from hml_tools.reading import column_names
from hml_tools.reading.bins import BinRow, from_rows, from_upper_edges, is_chain, to_histogram
from hml_tools.reading.layout import (
    UNNAMED,
    Account,
    Layout,
    ambiguous,
    require_few_bins,
    unnamed_histogram,
)
from hml_tools.reading.numerals import plain, to_exact
from hml_tools.reading.streams import Piece
from hml_tools.reading.table import Table
from hml_tools.reading.text_values import Row, Rows, read_cell, row_cells

Roles: TypeAlias = dict[str, int]  # the column of the "count", and of "left", "right" or "centre"

# Excel's name for the last bin, in English, German, French, Spanish, Italian and Portuguese.
_MORE = re.compile(r"more|und gr.{1,2}(\xdf|ss)er|ou plus\W*|y mayor\W*|altro|mais", re.IGNORECASE)
_WHOLE_WITH_POINTS = re.compile(r"0|[1-9]\d{0,2}(\.\d{3})*")  # 7, 950, 1.204 or 1.020.551


def histogram_roles(table: Table, layout: Layout) -> Roles | None:
    """The columns of a histogram by role, or None if the table is not one."""
    if layout.holds == "samples" or layout.row:
        return None
    named = column_names.histogram_columns(table.names)
    if named and not _numbers_the_rows(table, named):
        return _with_count(named, table, layout.column)
    if not layout.column and "edge" in map(column_names.role, table.names):
        raise ValueError(
            "its header does not say which edge is given: name that column left or right"
        )
    if layout.holds == "histogram":
        return unnamed_histogram(table.width)
    if not layout.column and _is_three_columns_of_bins(table, layout):
        return UNNAMED[3]
    return None


def _numbers_the_rows(table: Table, named: Roles) -> bool:
    """Whether a column such as n, beside a single other, counts the rows and not runs in bins."""
    if len(named) != 2 or "count" not in named or table.role(named["count"]) != "tally":
        return False
    cells = table.first_cells(named["count"])
    return all(cell.isdecimal() for cell in cells) and is_even([float(cell) for cell in cells])


def _positions(roles: Roles) -> list[int]:
    """The columns that say where the bins are."""
    return [column for role, column in roles.items() if role != "count"]


def _with_count(named: Roles, table: Table, column: int | str | None) -> Roles:
    """The roles that a header gives, with the counts in the chosen column if there is one."""
    if column:
        count = table.find(column)
        if count in _positions(named):
            raise ValueError(
                "in a histogram --column picks the counts; add --holds samples if it is none"
            )
        return named | {"count": count}
    if "count" not in named:
        raise ValueError(f"which of {shown(', '.join(table.names))} is the count? Say --column")
    return named


def _is_three_columns_of_bins(table: Table, layout: Layout) -> bool:
    """Whether a table is three columns of numbers, whose first rows join up as bins do."""
    if table.width != 3 or table.numeric != (0, 1, 2):
        return False
    if table.role(2) == "signal" and column_names.sample_column(table.names, table.numeric):
        return False  # two row numbers, from 0 and from 1, join up too
    mark = table.decimal_mark(table.numeric, layout.decimal)
    rows = [row[:3] for row in table.rows if len(row) >= 3]
    numbers = [[float(plain(cell, mark, grouped=True) or 0) for cell in row] for row in rows]
    return is_chain(numbers)


def read_histogram(
    pieces: Iterable[Piece], table: Table, roles: Roles, layout: Layout, account: Account
) -> Histogram:
    """The histogram in these columns."""
    account.how.append(", ".join(f"{role} in column {i + 1}" for role, i in roles.items()))
    account.unit = table.unit(min(_positions(roles)))
    mark = table.decimal_mark(roles.values(), layout.decimal)
    rows = _all_rows(pieces, Rows(table, account.warnings.append), roles)

    count_mark = mark
    counts = [row.cells[roles["count"]] for row in rows]
    if not layout.decimal and mark == "." and _points_group_thousands(counts):
        count_mark = ","
        account.warnings.append(
            "points in the counts were read as thousands separators; if they are decimal points, "
            "say --decimal point"
        )

    def parsed(row: Row, wanted: Roles) -> BinRow:
        """The exact numbers in some columns of a row. Only a count may have thousands set off."""
        values = {}
        for role, column in wanted.items():
            is_count = role == "count"
            decimal = count_mark if is_count else mark
            cell = row.cells[column]
            values[role] = read_cell(to_exact, row.line, cell, decimal, grouped=is_count)
        return BinRow(row.line, values)

    if _is_excels(rows, roles):
        account.how.append("as Excel's upper edges, with an open-ended bin on each side")
        [edge] = _positions(roles)
        more = parsed(rows[-1], {"count": roles["count"]})
        upper_edges = [parsed(row, {"right": edge, "count": roles["count"]}) for row in rows[:-1]]
        return from_upper_edges(upper_edges, more.values["count"])
    if not layout.column:
        account.warnings += column_names.warnings(table.names, roles)
    return to_histogram([parsed(row, roles) for row in rows], account.warnings.append)


def _all_rows(pieces: Iterable[Piece], rows: Rows, roles: Roles) -> list[Row]:
    """The rows of a histogram. One that has too many is refused before it is all read."""
    stream = chain.from_iterable(rows.of(piece, needed=roles.values()) for piece in pieces)
    found = list(islice(stream, limits.BINS + 1))
    require_few_bins(len(found))
    return found


def _points_group_thousands(counts: Sequence[str]) -> bool:
    """Whether counts run like 7, 950, 1.204, 20.551, as no fractional counts would."""
    with_points = sum("." in count for count in counts)
    return 0 < with_points < len(counts) and all(map(_WHOLE_WITH_POINTS.fullmatch, counts))


def _is_excels(rows: Sequence[Row], roles: Roles) -> bool:
    """Whether each bin has one position, which could be an upper edge, and the last is "More"."""
    positions = _positions(roles)
    if len(rows) < 2 or len(positions) != 1 or "left" in roles:
        return False
    last_position = rows[-1].cells[positions[0]]
    return bool(_MORE.fullmatch(last_position))


# A histogram in rows ------------------------------------------------------------------------------


def may_be_in_rows(table: Table, layout: Layout) -> bool:
    """Whether a table is two or three long rows, of which the flags choose none."""
    has_names = any(table.names[1:])  # one alone is a title
    is_bare = not has_names and len(table.numeric) == table.width
    return len(table.rows) in UNNAMED and table.width > 3 and is_bare and not layout.picks_samples


def read_histogram_rows(
    pieces: Iterable[Piece], table: Table, layout: Layout, account: Account
) -> Histogram:
    """Such rows as a histogram, or else their refusal."""
    refusal = ambiguous(len(table.rows), table.width, table.rows[0])
    mark = table.decimal_mark(table.numeric, layout.decimal)
    rows: list[list[Fraction | float]] = [[] for _ in table.rows]
    for row, line, cells in row_cells(pieces, table):
        if row > len(rows) or len(rows[row - 1]) + len(cells) > limits.BINS:
            raise refusal
        rows[row - 1] += [read_cell(to_exact, line, cell, mark, grouped=False) for cell in cells]
    histogram = from_rows(rows, account.warnings.append, is_said=layout.holds == "histogram")
    if histogram is None:
        raise refusal
    account.how.append(f"in {len(rows)} rows")
    return histogram
