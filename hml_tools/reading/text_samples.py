"""Find the samples in a text table, in a column or in rows, and read them."""

from collections.abc import Iterable, Iterator

from hml_tools._common.printing import shown
from hml_tools._common.spacing import mostly_rise
from hml_tools.reading import column_names
from hml_tools.reading.layout import Account, Block, Layout, ambiguous, index
from hml_tools.reading.left_out import Guess, LeftOut
from hml_tools.reading.numerals import plain
from hml_tools.reading.streams import LineError, Piece
from hml_tools.reading.table import Table
from hml_tools.reading.text_values import Columns, Rows, column_blocks, row_cells, row_values
from hml_tools.samples import RAW_TRACES

_COUNTERS = ("index", "idx", "point", "sample")  # names of a first column that numbers the rows
_SEGMENTS = ("seg", "trace", "frame", "trig")  # how the name starts of one that numbers raw traces
_ROWS_IN_SEGMENT = 4  # on average, more rows than this share each such number
_MOST_COLUMNS = 8  # a lone row with more cells is a row of samples, whatever its header says
_MOST_WATCHED = 64  # columns; a wider table holds raw traces, or a sample in every cell
_BRIEF = 0.01  # an unnamed column that rises by less than this is a time in seconds, and no phase
_MANY_ROWS = 20  # among more than this, it stands out if only the first is a whole number


# Which column -------------------------------------------------------------------------------------


def sample_columns(table: Table, layout: Layout) -> Columns | None:
    """The columns of the samples, their phases and their times; None if the samples are in rows."""
    phases = _phase_column(table, layout)
    times = _time_column(table)
    beside = {column for column in (phases, times) if column is not None}
    values = _value_column(table, layout, beside)
    if values is None:
        return None
    if layout.phase_column and phases in (None, values):
        raise ValueError("the phases and the samples cannot be the same column")
    if values > 0 and not beside and _starts_with_unnamed_times(table):
        times = 0
    return Columns(
        values,
        phases=None if phases == values else phases,
        times=None if times == values else times,
    )


def _phase_column(table: Table, layout: Layout) -> int | None:
    """The column that is chosen or named as the phase, in a table of several."""
    if layout.phase_column:
        column: int | None = table.find(layout.phase_column)
    else:
        column = next((i for i in range(table.width) if table.role(i) == "phase"), None)
    return column if table.width > 1 else None


def _is_numbered(table: Table) -> bool:
    """Whether the first column is named as a row number."""
    return bool(table.names) and table.names[0].lower() in _COUNTERS


def _first_times(table: Table, column: int) -> list[float]:
    """The first values of a column, with either decimal mark, and NaN where there is none."""
    return [float(plain(cell) or plain(cell, ",") or "nan") for cell in table.first_cells(column)]


def _time_column(table: Table) -> int | None:
    """The column that is named as a time or a row number, and rises, in a table of several."""
    if not table.names or table.width == 1:
        return None
    column = column_names.time_column(table.names, table.numeric)
    if column is None and _is_numbered(table):
        column = 0
    if column is None or not mostly_rise(_first_times(table, column)):
        return None
    return column


def _starts_with_unnamed_times(table: Table) -> bool:
    """Whether a table without a header has times in its first column."""
    if table.names:
        return False
    times = _first_times(table, 0)
    return mostly_rise(times) and 0 < max(times) - min(times) < _BRIEF


def _is_lone_row(table: Table) -> bool:
    """Whether the data are a single row of several cells."""
    return len(table.rows) == 1 and table.width > 1


def _value_column(table: Table, layout: Layout, beside: set[int]) -> int | None:
    """The column of the samples, or None if they are in rows. Times and phases are `beside`."""
    if layout.row:
        return None
    if _is_lone_row(table) and table.width > _MOST_COLUMNS and layout.column in (None, 1):
        return None
    if layout.column:
        return table.find(layout.column)
    if layout.holds == "samples":  # every number is one, unless some are times or phases
        return _evident_column(table, beside) if beside else None
    if table.width == 1:
        _require_no_other_role(table)
        return 0
    evident = _evident_column(table, beside)
    if evident is not None:
        return evident
    if _is_lone_row(table):
        return None
    last = table.width - 1
    if table.numeric == (last,):  # the others are labels or dates
        return last
    raise ambiguous(len(table.rows), table.width, table.rows[0], table.names)


def _require_no_other_role(table: Table) -> None:
    """Refuse a lone column whose name says that it holds no samples."""
    if table.role(0) in (*column_names.ASIDE, *column_names.POSITIONS):
        raise ValueError(
            f"its only column of numbers is {shown(table.names[0])}; "
            "if those are the samples, say --column 1"
        )


def _evident_column(table: Table, beside: set[int]) -> int | None:
    """The column that is named as the signal, or is the only one beside a time or a phase."""
    others = [column for column in table.numeric if column not in beside]
    named = column_names.sample_column(table.names, table.numeric) if table.names else None
    one_is_left = bool(beside) and len(others) == 1 and not _is_lone_row(table)
    if named in others or not one_is_left:
        return named
    [other] = others
    return None if table.role(other) in column_names.ASIDE else other


# Samples in a column ------------------------------------------------------------------------------


def read_column(
    pieces: Iterable[Piece], table: Table, columns: Columns, layout: Layout, account: Account
) -> Iterator[Block]:
    """The samples in a column, with their phases and times."""
    mark = table.decimal_mark([columns.values], layout.decimal)
    name = f" ({shown(table.label(columns.values))})" if table.names else ""
    account.how.append(f"column {columns.values + 1} of {table.width}{name}")
    account.unit = table.unit(columns.values)
    if columns.phases is not None:
        account.how.append(f"phases in column {columns.phases + 1}")
        account.phase_unit = table.unit(columns.phases, column_names.phase_unit)
    account.numbered = _is_numbered(table)
    if isinstance(layout.column, int):
        account.warnings += _number_warnings(table, layout.column)
    account.warnings += _segment_warnings(table, columns.values)
    account.warnings += _first_line_warnings(table)
    others = _other_columns(table, columns, is_chosen=bool(layout.column))
    rows = Rows(table, account.warnings.append, others)
    account.left_out += [*others.values(), rows.comment]
    return column_blocks(pieces, rows, columns, mark, grouped=bool(layout.decimal))


def _other_columns(table: Table, columns: Columns, *, is_chosen: bool) -> dict[int, LeftOut]:
    """Each column beside the samples, and what it is taken for. Phases have a test of their own."""
    others = {}
    for column in range(min(table.padded, _MOST_WATCHED)):
        name = table.names[column] if column < len(table.names) else ""
        if column in (columns.values, columns.phases) or column_names.role(name) == "phase":
            continue
        if column not in table.numeric:
            guess = Guess.LABELS
            cure = "save them as plain numbers, in a file of their own"
        else:
            is_time = column == columns.times or column_names.role(name) == "time"
            guess = Guess.TIME if is_time else Guess.INDEX
            cure = f"say --column {column + 1}"
        what = f"column {column + 1}" + (f" ({shown(name)})" if name else "")
        if is_chosen:  # then the user has left it out, and only labels can still draw a warning
            others[column] = LeftOut(what, guess if guess is Guess.LABELS else Guess.NUMBERS)
        else:
            others[column] = LeftOut(what, guess, cure)
    return others


def _number_warnings(table: Table, chosen: int) -> Iterator[str]:
    """A column that is chosen by its number may have been meant by its name."""
    for column in range(table.width):
        is_named_so = any(names[column] == str(chosen) for names in table.headings)
        if is_named_so and column + 1 != chosen:
            yield (
                f"--column {chosen} counts from 1, but another column is named {chosen}; "
                f"for that one say --column {column + 1}"
            )


def _segment_warnings(table: Table, sample_column: int) -> Iterator[str]:
    """Another column may show that the rows belong to raw traces."""
    for column, name in enumerate(table.names):
        if column != sample_column and name.lower().startswith(_SEGMENTS):
            segments = len(set(table.first_cells(column)))
            if len(table.rows) > _ROWS_IN_SEGMENT * segments:
                yield f"many rows share each {shown(name)}: if they are a raw trace, {RAW_TRACES}"


def _first_line_warnings(table: Table) -> Iterator[str]:
    """A whole number at the top of a lone column may be a sample, a header or a count."""
    if table.width > 1:
        return
    if table.names == ("0",):
        yield "a bare 0 above the samples was taken for the header that pandas writes"
    first, *below = table.first_cells(0)
    stands_out = first.isdecimal() and not any(cell.isdecimal() for cell in below)
    if stands_out and len(table.rows) > _MANY_ROWS:
        yield (
            f"the bare {first[:20]} at line {table.start} was read as a sample; if it is a count "
            f"or a header, --skip {table.start}"
        )


# Samples in rows ----------------------------------------------------------------------------------


def read_rows(
    pieces: Iterable[Piece], table: Table, layout: Layout, account: Account
) -> Iterator[Block]:
    """The samples in the chosen row, in all rows, or in what must be the only row."""
    mark = table.decimal_mark(table.numeric, layout.decimal)
    if layout.row:
        account.how.append(f"row {layout.row}")
    else:
        account.how.append("all rows" if layout.holds else "one row")
    if 0 not in table.numeric:
        account.how.append(f"after the label {shown(table.first_cells(0)[0])}")
    return _row_blocks(pieces, table, layout, mark)


def _row_blocks(
    pieces: Iterable[Piece], table: Table, layout: Layout, mark: str
) -> Iterator[Block]:
    """The stream behind `read_rows`."""
    row = 0
    for row, line, cells in row_cells(pieces, table):
        if row > 1 and not (layout.row or layout.holds):
            raise LineError(line, "a second row: say --row N, or --holds samples to pool them")
        if layout.row in (None, row):
            yield Block(row_values(line, cells, mark, grouped=bool(layout.decimal)))
    index("row", layout.row or 1, available=row)  # refuses a row that never came
