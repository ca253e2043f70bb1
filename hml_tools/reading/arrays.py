"""Decide what an array holds, samples or a histogram, and in which row or column."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice

from hml_reference import Histogram
from hml_tools import limits
from hml_tools.reading.bins import is_chain, to_histogram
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
from hml_tools.reading.npy import Array
from hml_tools.reading.numerals import not_finite


def _blocks(
    found: Iterable[list[float]], beside: dict[str, Iterator[list[float]]]
) -> Iterator[Block]:
    """Samples, which must be finite, with as many of the values beside them."""
    others, count = {role: chain.from_iterable(blocks) for role, blocks in beside.items()}, 0
    for values in found:
        if not math.isfinite(sum(values)):
            for i, value in enumerate(values, count + 1):
                if not math.isfinite(value):
                    raise not_finite(f"value {i}: {value}", value)
        count += len(values)
        yield Block(values, **{role: list(islice(it, len(values))) for role, it in others.items()})


def _histogram(array: Array, layout: Layout, notes: list[str]) -> Histogram:
    if layout.holds:
        unnamed_histogram(array.columns)
        require_few_bins(array.rows)
    elif array.columns != 3 or array.rows > limits.BINS:
        raise ambiguous(array.rows, array.columns, next(array.values(row=0)))
    table = array.table()
    if not layout.holds and not is_chain(table):
        raise ambiguous(array.rows, 3, table[0] if table else [])
    roles = UNNAMED[array.columns]
    exact = [[Fraction(x) if math.isfinite(x) else x for x in row] for row in table]
    return to_histogram([(i, dict(zip(roles, row))) for i, row in enumerate(exact, 1)], notes)


def array_contents(
    array: Array, layout: Layout, account: Account, beside: dict[str, Iterator[list[float]]]
) -> Contents:
    """`beside` holds the "phases" and "times" of the samples, if other arrays do."""
    account.how.append(f"array of {array.rows} x {array.columns}")
    row, column, phase = layout.row, layout.column, layout.phase_column
    if isinstance(column, str) or (isinstance(phase, str) and "phases" not in beside):
        raise NoSuchColumn("the columns of an array have no names; give a number")
    if isinstance(phase, int):  # beside a row of samples it is a row
        if not (row or column) and array.columns == 2:
            column = 1 if phase == 2 else 2
        if phase == (row or column):
            raise ValueError("the phases and the samples cannot be the same column")
        kind, size = ("row", array.rows) if row else ("column", array.columns)
        beside["phases"] = array.twin().values(**{kind: index(kind, phase, size)})
    if array.columns == 1 and layout.holds != "histogram":  # saved as a row or a column, alike
        index("row" if row else "column", row or column or 1, 1)
        return _blocks(array.values(), beside)
    if not (row or column or layout.holds == "samples"):
        return _histogram(array, layout, account.notes)
    account.notes += traces_doubt(array.rows, array.columns)
    if row:
        account.how.append(f"row {row}")
        return _blocks(array.values(row=index("row", row, array.rows)), beside)
    if column:
        if array.rows <= 4 and array.columns > 32:
            raise ValueError(f"its {array.rows} long rows look like the samples; say --row N")
        account.how.append(f"column {column}")
        return _blocks(array.values(column=index("column", column, array.columns)), beside)
    return _blocks(array.values(), beside)
