"""Work out what separates the cells of a text file, and the shape of its rows."""

import re
from collections import Counter
from functools import cache

from hml_tools import limits
from hml_tools.printing import shown
from hml_tools.reading import column_names
from hml_tools.reading.cells import MANGLED, SEPARATORS, Line, Table, cells_of, filled
from hml_tools.reading.numerals import is_number
from hml_tools.reading.streams import number_too_long


def _fit(lines: list[Line], separator: str | None) -> tuple[tuple[int, int], Table] | None:
    """The commonest shape of row under a separator, and a score for how well it fits."""
    numeric = cache(is_number)
    rows = [cells for _, line in lines if (cells := cells_of(line, separator))]
    rows = [cells for cells in rows if len(cells) > 1 or not separator]
    shapes = [tuple(numeric(cell) if cell else None for cell in filled(row)) for row in rows]

    def weight(shape: tuple[bool | None, ...]) -> int:
        return 1 if False in shape else 20  # a preamble has numbers too, but among words

    # Reversed, so that a tie goes to the later shape: data follow a preamble.
    tally = Counter(shape for shape in reversed(shapes) if True in shape)
    if not tally:
        return None
    shape = max(tally, key=lambda shape: tally[shape] * weight(shape))
    padded = Counter(len(row) for row, s in zip(rows, shapes) if s == shape).most_common(1)[0][0]
    numbers = tuple(i for i, kind in enumerate(shape) if kind)
    blanks = tuple(i for i, kind in enumerate(shape) if kind is None)
    table = Table(separator, len(shape), padded, numbers, blanks)
    held = sum(table.fits(row) and all(numeric(row[i]) for i in table.numeric) for row in rows)
    return (held * weight(shape), -shape.count(None)), table


def _comma_is_decimal(lines: list[Line], column: int | str | None) -> bool:
    """Settle whether a line like 1,25 is one number or two."""
    numbers = [line.strip() for _, line in lines if is_number(line)]
    if not numbers or any("." in line for line in numbers):
        return False
    if any(re.match(r"[-\u2212]0,|.*,0\d|[^,]*$", line) for line in numbers):
        return True
    above = [line for _, line in lines if line.strip() and not is_number(line)]
    if above and (
        column_names.role(above[-1]) or any(map(column_names.role, above[-1].split(",")))
    ):
        return "," not in above[-1]
    if column == 2:
        return False
    if sum(line.startswith("0,") for line in numbers) > 1:  # no row number or centre repeats
        return True
    raise ValueError(
        f"{shown(numbers[0])} may be one number or two: say --decimal comma or --decimal point"
    )


def best_fit(lines: list[Line], column: int | str | None, decimal: str | None) -> Table:
    """The separator, and with it the shape of row, that explains the most lines."""
    fits = {
        separator: fit
        for separator in SEPARATORS
        if (separator is None or any(separator in line for _, line in lines))
        and (fit := _fit(lines, separator))
    }
    if not fits:
        text = next((line for _, line in lines if line.strip()), None)
        for number, line in lines:
            if len(line) > limits.NUMBER and MANGLED.fullmatch(line.strip()):
                raise number_too_long(number)
        raise ValueError(f"no data: no rows of numbers below {shown(text)}" if text else "no data")
    best = max(fits, key=lambda separator: fits[separator][0])
    if best == "," and None in fits and fits[None][0] == fits[","][0] and fits[","][1].width == 2:
        best = None if (decimal == "," if decimal else _comma_is_decimal(lines, column)) else ","
    return fits[best][1]
