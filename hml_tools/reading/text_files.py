"""Decide what a text file holds, samples or a histogram, and hand it to the reader for that."""

import re
from collections.abc import Iterable, Iterator

from hml_tools._common.printing import shown
from hml_tools.reading.layout import Account, Contents, Layout, traces_warnings
from hml_tools.reading.left_out import Guess, LeftOut
from hml_tools.reading.numerals import is_number
from hml_tools.reading.sniffing import sniff
from hml_tools.reading.streams import Piece, text_pieces
from hml_tools.reading.table import DECIMAL_MARKS, SEPARATORS, Table, cells_of
from hml_tools.reading.text_histograms import (
    histogram_roles,
    may_be_in_rows,
    read_histogram,
    read_histogram_rows,
)
from hml_tools.reading.text_samples import read_column, read_rows, sample_columns

_OCTAVE_VARIABLE = re.compile(rb"^# name: (\S+)\r?\n# type: ", re.MULTILINE)
_OVERLAP = 200  # bytes kept from the last chunk: more than a variable's heading


def text_contents(chunks: Iterable[bytes], layout: Layout, account: Account) -> Contents:
    """A histogram, or blocks of samples."""
    table, pieces = _sniffed(chunks, layout)
    if may_be_in_rows(table, layout):
        histogram = read_histogram_rows(pieces, table, layout, account)
        account.how += _form(table, table.numeric, layout)
        return histogram
    roles = histogram_roles(table, layout)
    if roles:
        histogram = read_histogram(pieces, table, roles, layout, account)
        account.how += _form(table, roles.values(), layout)
        return histogram

    columns = sample_columns(table, layout)
    if columns is None:
        blocks = read_rows(pieces, table, layout, account)
        account.how += _form(table, table.numeric, layout)
    else:
        blocks = read_column(pieces, table, columns, layout, account)
        account.how += _form(table, [columns.values], layout)
    account.left_out += _titles(table)
    header_has_words = not all(map(is_number, table.names))
    if not (layout.column and header_has_words):  # a choice among named columns is no mistake
        account.warnings += traces_warnings(len(table.rows), len(table.numeric))
    return blocks


def _sniffed(chunks: Iterable[bytes], layout: Layout) -> tuple[Table, Iterator[Piece]]:
    """The table and its text, found with the help of what the flags imply."""
    has_second_column = layout.holds == "histogram" or layout.phase_column
    implied_column = 2 if has_second_column else None
    every_number_counts = layout.holds == "samples" and not layout.column
    return sniff(
        text_pieces(_one_variable(chunks)),
        column=layout.column or implied_column,
        decimal=DECIMAL_MARKS[layout.decimal] if layout.decimal else None,
        skip=layout.skip,
        ragged=bool(layout.row) or every_number_counts,
        numbered=not layout.row,
    )


def _titles(table: Table) -> list[LeftOut]:
    """The lines above the data, comments apart. The header is among them."""
    cure = "save them as plain numbers, with no cell missing"
    return [
        LeftOut("a line above the data", Guess.TITLE, cure, cells_of(line, table.separator))
        for line in (*table.preamble, table.header)
    ]


def _form(table: Table, used_columns: Iterable[int], layout: Layout) -> Iterator[str]:
    """Phrases that say how the text was taken apart."""
    if table.width > 1:
        yield f"split at {SEPARATORS[table.separator]}"
    if table.decimal_mark(used_columns, layout.decimal) == ",":
        yield "decimal commas"
    if table.preamble:
        yield f"skipped {len(table.preamble)} line(s) from {shown(table.preamble[0], 30)}"


def _one_variable(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same chunks. A text of Octave's with several variables is refused, and not pooled."""
    names: list[bytes] = []
    tail = b""
    for chunk in chunks:
        text = tail + chunk
        if b"# name: " in text:  # far quicker than the pattern
            names += [
                found[1] for found in _OCTAVE_VARIABLE.finditer(text) if found.end() > len(tail)
            ]
        if len(names) > 1:
            listed = shown(b", ".join(names).decode("latin-1"), 200)
            raise ValueError(
                f"it is Octave's text, with several variables, among them {listed}: "
                "save the samples as a plain array with save -v7"
            )
        tail = text[-_OVERLAP:]
        yield chunk
