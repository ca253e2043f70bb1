"""How a line of text falls into cells."""

import csv
import re
from typing import NamedTuple

SEPARATORS = {";": "semicolons", "\t": "tabs", ",": "commas", None: "spaces"}
# What stands for a lost value, in lower case: a spreadsheet's error (#NV is the German #N/A), or
# a word such as NA.
MISSING = re.compile(r"#(n/a|nv(?![ \w])|value!|div/0!|ref!|num!|name\?|null!)|(n/?a|null|none)$")
COMMENT = re.compile(r"\s*\"?(#|%|!|//|```)")  # the start of a line, perhaps inside a quote
_TRAILING_COMMENT = re.compile(r"\s(#|%|!|//)\s")  # after data, the mark must stand by itself
_DATE = r"\d+[./]\d+[./]\d{4}|\d{4}[./]\d+[./]"  # the year last, or first
# What was meant for a number, even if it is none: digits, or a decimal with any tail, as in 0.5x.
MANGLED = re.compile(rf"(?!{_DATE})[+-]?(\d*[.,]\d\S*|\d+)")


class Line(NamedTuple):
    """A line of a file, without its end."""

    number: int
    text: str


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A is not: it stands for a lost value."""
    return bool(COMMENT.match(line)) and not MISSING.match(line.strip('" ').lower())


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without the brackets of a pasted list."""
    if line.lstrip().startswith(("[", "{")):
        line = line.strip(" ").lstrip("[{").rstrip("]}")
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    text = line if separator else line.replace("\t", " ").strip()
    try:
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
    before_comment = _TRAILING_COMMENT.split(line, maxsplit=1)[0]
    cells = split(before_comment, separator)
    return cells if any(cells) else []


def filled(cells: list[str]) -> list[str]:
    """A row without its empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
