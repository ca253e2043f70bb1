"""Read the rho that someone wants checked: a list of numbers, or a result's JSON."""

import json
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hml_tools import limits
from hml_tools.aliases import FileName
from hml_tools.printing import shown
from hml_tools.reading import npy
from hml_tools.reading.cells import is_comment
from hml_tools.reading.numerals import to_exact
from hml_tools.reading.sniffing import sniff
from hml_tools.reading.streams import Piece, byte_chunks, in_file, text_pieces
from hml_tools.reading.text_values import read_cell, row_cells

_MOST_BYTES = 4 * (limits.CUTOFF + 1) * limits.NUMBER
# What NumPy, mpmath and R put around the numbers of a list that they print.
_PRINTED = re.compile(r"(np\.\w+|array|mpf)\(|^ *\[\d+\](?= +\S)|[][)]", re.MULTILINE)
_Row = tuple[int, list[str]]
_Rho = list[Fraction | float]


@dataclass(frozen=True)
class Candidate:
    """rho_0..rho_K, and the rest of the JSON object that held them, if one did."""

    rho: _Rho
    settings: dict[str, Any] = field(default_factory=dict)


def _require_few(entries: int) -> None:
    limits.require("its cut-off", max(entries - 1, 0), 0, limits.CUTOFF)


def _from_json(text: str) -> Candidate:
    try:
        found = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"its JSON is damaged: {error}") from None
    if (version := str(found.get("format", "1"))) not in ("1", "1.0"):
        raise ValueError(f"it has format {shown(version)}, and this release reads format 1")
    if not isinstance(found.get("rho"), list):
        raise ValueError('its JSON has no list called "rho"')
    _require_few(len(found["rho"]))
    return Candidate([to_exact(str(entry)) for entry in found["rho"]], found)


def _only_rho(rows: list[_Row], names: tuple[str, ...]) -> list[_Row]:
    """Of a table, the column of rho. A list that was wrapped over several lines stays whole."""
    width = len(rows[0][1])
    if len(rows) < 2 or width < 2 or any(len(cells) != width for _, cells in rows):
        return rows
    firsts = [cells[0] for _, cells in rows]
    indexed = any(firsts == [str(n + base) for n in range(len(rows))] for base in (0, 1))
    named = [i for i, name in enumerate(names) if name.lower().startswith("rho")]
    if len(named) == 1 or (indexed and width == 2):
        return [(line, [cells[named[0] if len(named) == 1 else 1]]) for line, cells in rows]
    if indexed or any(names) or width == len(rows):
        raise ValueError(f"it is a table of {len(rows)} x {width}: give rho alone, or head it rho")
    return rows


def _from_text(text: str) -> Candidate:
    text = _PRINTED.sub(" ", text)
    lone_word = len(text.split()) == 1 and ";" not in text  # then 1,0 is two numbers
    table, pieces = sniff([Piece(1, text)], decimal="." if lone_word else None, ragged=True)
    rows = _only_rho([(line, cells) for _, line, cells in row_cells(pieces, table)], table.names)
    _require_few(sum(len(cells) for _, cells in rows))
    mark = table.decimal_mark(table.numeric)
    return Candidate(
        [read_cell(to_exact, line, cell, mark, False) for line, cells in rows for cell in cells]
    )


def read_candidate(path: FileName) -> Candidate:
    """Read a RHO_FILE. NaN and infinities are kept, for the check to fail them."""
    with in_file(path):
        contents = b""
        for chunk in byte_chunks(path):
            if len(contents := contents + chunk) > _MOST_BYTES:
                raise ValueError(f"it is larger than the limit of {_MOST_BYTES} bytes")
        if contents.startswith(npy.MAGIC):
            array = npy.parse(contents, iter(()))
            _require_few(array.rows * array.columns)
            if array.columns != 1:
                raise ValueError("rho must be a one-dimensional array")
            return Candidate([row[0] for row in array.table()])
        text = "".join(piece.text for piece in text_pieces([contents]))
        bare = "\n".join("" if is_comment(line) else line for line in text.split("\n"))
        return _from_json(bare) if bare.lstrip().startswith("{") else _from_text(text)
