"""Decide what a text file holds, samples or a histogram, and in which columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise

from hml_reference import Histogram
from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.bins import Row, from_upper_edges, is_chain, to_histogram
from hml_tools.reading.cells import SEPARATORS, Table
from hml_tools.reading.layout import (
    UNNAMED,
    Account,
    Block,
    Contents,
    Layout,
    NoSuchColumn,
    ambiguous,
    index,
    require_few_bins,
    traces_doubt,
    unnamed_histogram,
)
from hml_tools.reading.numerals import is_number, plain, to_exact
from hml_tools.reading.sniffing import sniff
from hml_tools.reading.streams import LineError, Piece, text_pieces
from hml_tools.reading.text_values import Rows, column_blocks, read_cell, row_cells, row_values
from hml_tools.samples import RAW_TRACES

_MARKS = {"point": ".", "comma": ",", None: None}
_COUNTERS = ("index", "idx", "point", "sample")
_MORE = re.compile(r"more|und gr.{1,2}(\xdf|ss)er|ou plus\W*|y mayor\W*|altro|mais", re.IGNORECASE)


def _chosen_column(table: Table, column: int | str) -> int:
    if isinstance(column, int):
        return index("column", column, table.width)
    if len(found := column_names.find(table.names, column)) != 1:
        names = shown(", ".join(table.names), 200) if table.names else "not there"
        raise NoSuchColumn(
            f"{len(found) or 'no'} columns are named {shown(column)} (the header is {names}); "
            "--column also takes a number"
        )
    return found[0]


def _histogram_roles(table: Table, layout: Layout) -> dict[str, int] | None:
    """The columns of a histogram by role, or None if the table is not one."""
    if layout.holds == "samples" or layout.row:
        return None
    roles = column_names.histogram_columns(table.names)
    if not (roles or layout.column) and "edge" in map(column_names.role, table.names):
        raise ValueError(
            "its header does not say which edge is given: name that column left or right"
        )
    if roles:
        if layout.column:
            count = _chosen_column(table, layout.column)
            if any(i == count for role, i in roles.items() if role != "count"):
                raise ValueError(
                    "in a histogram --column picks the counts; add --holds samples if it is none"
                )
            return roles | {"count": count}
        if "count" not in roles:
            raise ValueError(f"which of {shown(', '.join(table.names))} is the count? Say --column")
        return roles
    if layout.holds:
        return unnamed_histogram(table.width)
    if table.numeric == (0, 1, 2) and table.width == 3 and not layout.column:
        mark = _mark(table, layout, table.numeric)
        cells = [[plain(cell, mark, grouped=True) for cell in row[:3]] for row in table.rows]
        if is_chain([[float(x or 0) for x in row] for row in cells if len(row) == 3]):
            return UNNAMED[3]
    return None


def _mark(table: Table, layout: Layout, columns: Iterable[int]) -> str:
    return _MARKS[layout.decimal] or table.decimal_mark(columns)


def _points_group_thousands(counts: Sequence[str]) -> bool:
    """Whether counts run like 7, 950, 1.204, 20.551, as no fractional counts would."""
    dotted = [count for count in counts if "." in count]
    return 0 < len(dotted) < len(counts) and all(
        re.fullmatch(r"0|[1-9]\d{0,2}(\.\d{3})*", count) for count in counts
    )


def _histogram(
    pieces: Iterable[Piece], table: Table, roles: dict[str, int], layout: Layout, account: Account
) -> Histogram:
    rows, mark = Rows(table, account.notes), _mark(table, layout, roles.values())
    found = chain.from_iterable(rows.of(piece, roles.values()) for piece in pieces)
    lines = list(islice(found, limits.BINS + 1))
    require_few_bins(len(lines))
    marks = dict.fromkeys(roles, mark)
    counts = [row[roles["count"]] for _, row in lines]
    if not layout.decimal and mark == "." and _points_group_thousands(counts):
        marks["count"] = ","
        rows.notes.append("points in the counts were read as thousands; if not, --decimal point")

    def parsed(line: int, cells: list[str], *wanted: str) -> Row:
        return line, {
            r: read_cell(to_exact, line, cells[roles[r]], marks[r], r == "count") for r in wanted
        }

    edge = roles.get("centre", roles.get("right"))
    if (
        len(lines) > 1
        and len(roles) == 2
        and edge is not None
        and _MORE.fullmatch(lines[-1][1][edge])
    ):
        account.how.append("as Excel's upper edges, with an open-ended bin on each side")
        _, more = parsed(*lines.pop(), "count")
        return to_histogram(
            from_upper_edges([parsed(*line, *roles) for line in lines], more["count"]), []
        )
    account.notes += column_names.doubts(table.names, roles) if not layout.column else []
    return to_histogram([parsed(*line, *roles) for line in lines], account.notes)


def _by_rows(pieces: Iterable[Piece], table: Table, layout: Layout, mark: str) -> Iterator[Block]:
    """The samples in the chosen row, in all rows, or in what must be the only row."""
    row = 0
    for row, line, cells in row_cells(pieces, table):
        if row > 1 and not (layout.row or layout.holds):
            raise LineError(line, "a second row: say --row N, or --holds samples to pool them")
        if layout.row in (None, row):
            yield Block(row_values(line, cells, mark, bool(layout.decimal)))
    index("row", layout.row or 1, row)


def _sample_column(table: Table, layout: Layout, beside: dict[str, int]) -> int | None:
    """The column that holds the samples, or None if they are in rows."""
    lone_row = len(table.rows) == 1 and table.width > 1
    if layout.row or (lone_row and table.width > 8 and layout.column in (None, 1)):
        return None
    if layout.column:
        return _chosen_column(table, layout.column)
    if table.width == 1 and not layout.holds:
        if table.names and column_names.role(table.names[0]) in (
            *column_names.ASIDE,
            "left",
            "right",
            "centre",
        ):
            raise ValueError(
                f"its only column of numbers is {shown(table.names[0])}; "
                "if those are the samples, say --column 1"
            )
        return 0
    named = column_names.sample_column(table.names, table.numeric) if table.names else None
    others = [i for i in table.numeric if i not in beside.values()]
    if named not in others and beside and len(others) == 1 and not lone_row:  # time, and one more
        aside = table.names and column_names.role(table.names[others[0]]) in column_names.ASIDE
        named = None if aside else others[0]
    if (layout.holds and (named is None or not beside)) or (lone_row and named is None):
        return None
    if named is None and table.numeric != (table.width - 1,):
        raise ambiguous(len(table.rows), table.width, table.rows[0], table.names)
    return table.width - 1 if named is None else named


def _rising(table: Table, column: int) -> list[float]:
    """The first values of a column, if they mostly rise, as times do."""
    cells = [row[column] for row in table.rows if column < len(row)]
    times = [float(plain(cell) or plain(cell, ",") or "nan") for cell in cells]
    return times if sum(a <= b for a, b in pairwise(times)) >= 0.75 * (len(times) - 1) else []


def _beside(table: Table, layout: Layout) -> dict[str, int]:
    """The columns of "phases" and of "times", where there are such."""
    found = {}
    if layout.phase_column:
        found["phases"] = _chosen_column(table, layout.phase_column)
    elif named := [i for i, name in enumerate(table.names) if column_names.role(name) == "phase"]:
        found["phases"] = named[0]
    if table.names:
        time = column_names.time_column(table.names, table.numeric)
        if time is None and (table.names[0].lower() in _COUNTERS):
            time = 0
        if time is not None and _rising(table, time):
            found["times"] = time
    return found if table.width > 1 else {}


def _column_doubts(table: Table, layout: Layout, column: int) -> Iterator[str]:
    if isinstance(layout.column, int):
        for other in range(table.width):
            if other != column and any(row[other] == str(layout.column) for row in table.headings):
                yield (
                    f"--column {layout.column} counts from 1, but another column is named "
                    f"{layout.column}; for that one say --column {other + 1}"
                )
    for other, name in enumerate(table.names):
        repeats = len({row[other] for row in table.rows if other < len(row)}) * 4 < len(table.rows)
        if other != column and repeats and re.match("seg|trace|frame|trig", name.lower()):
            yield f"many rows share each {shown(name)}: if they are a raw trace, {RAW_TRACES}"
    if table.width == 1 and table.names == ("0",):
        yield "a bare 0 above the samples was taken for the header that pandas writes"
    whole = [i for i, row in enumerate(table.rows) if re.fullmatch(r"\d+", row[0])]
    if table.width == 1 and whole == [0] and len(table.rows) > 20:
        line = f"the bare {table.rows[0][0][:20]} at line {table.start}"
        yield f"{line} was read as a sample; if it is a count or a header, --skip {table.start}"


def _column(
    pieces: Iterable[Piece],
    table: Table,
    column: int,
    beside: dict[str, int],
    layout: Layout,
    account: Account,
) -> Iterator[Block]:
    if layout.phase_column and beside.get("phases", column) == column:
        raise ValueError("the phases and the samples cannot be the same column")
    mark = _mark(table, layout, [column])
    if column and not table.names and not beside:  # an unnamed time in seconds is no phase
        times = _rising(table, 0)
        beside |= {"times": 0} if times and 0 < max(times) - min(times) < 0.01 else {}
    beside = {role: i for role, i in beside.items() if i != column}
    name = f" ({shown(table.label(column))})" if table.names else ""
    account.how.append(f"column {column + 1} of {table.width}{name}")
    account.notes += _column_doubts(table, layout, column)
    account.unit = _unit(table, column)
    if "phases" in beside:
        account.how.append(f"phases in column {beside['phases'] + 1}")
        account.phase_unit = _unit(table, beside["phases"])
    account.numbered = bool(table.names) and table.names[0].lower() in _COUNTERS
    return column_blocks(
        pieces, Rows(table, account.notes), column, beside, mark, bool(layout.decimal)
    )


def _unit(table: Table, column: int) -> str | None:
    return next(
        filter(None, (column_names.unit(row[column]) for row in table.headings[::-1])), None
    )


def text_contents(chunks: Iterable[bytes], layout: Layout, account: Account) -> Contents:
    """A histogram, or blocks of samples."""
    table, pieces = sniff(
        text_pieces(chunks),
        column=layout.column or (2 if layout.holds == "histogram" or layout.phase_column else None),
        decimal=_MARKS[layout.decimal],
        skip=layout.skip,
        ragged=bool(layout.row or (layout.holds == "samples" and not layout.column)),
        numbered=not layout.row,
    )
    contents: Contents
    how, used = account.how, table.numeric
    if roles := _histogram_roles(table, layout):
        how.append(", ".join(f"{role} in column {i + 1}" for role, i in roles.items()))
        contents, used = _histogram(pieces, table, roles, layout, account), tuple(roles.values())
        account.unit = _unit(table, min(i for role, i in roles.items() if role != "count"))
    elif (column := _sample_column(table, layout, beside := _beside(table, layout))) is None:
        contents = _by_rows(pieces, table, layout, _mark(table, layout, used))
        how.append(f"row {layout.row}" if layout.row else "all rows" if layout.holds else "one row")
        if 0 not in table.numeric:
            how.append(f"after the label {shown(table.rows[0][0])}")
    else:
        contents, used = _column(pieces, table, column, beside, layout, account), (column,)
    if not (roles or (layout.column and any(not is_number(name) for name in table.names))):
        account.notes += traces_doubt(len(table.rows), len(table.numeric))
    if table.width > 1:
        how.append(f"split at {SEPARATORS[table.separator]}")
    if _mark(table, layout, used) == ",":
        how.append("decimal commas")
    if table.preamble:
        how.append(f"skipped {len(table.preamble)} line(s) from {shown(table.preamble[0], 30)}")
    return contents
