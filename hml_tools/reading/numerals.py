"""Numbers as people write them."""

import math
import re
from decimal import Decimal

from hml_reference import exact
from hml_tools import limits
from hml_tools.histograms import Exact
from hml_tools.printing import shown

_PLAIN = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019\xa0\u202f]\d{{3}})+([{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
_BARE_EXPONENT = re.compile(r"(?<=\d{5})(?=[+-]\d{3}$)")  # Fortran drops the E from 1E-100
_SPELLINGS = str.maketrans({"d": "e", "\u2212": "-", "\u2013": "-", "\u221e": "inf"})
_WIDE = {0xFEE0 + code: code for code in range(33, 127)}  # full-width forms, from Asian keyboards
_OVER_RANGE = re.compile(r"[+-]?(over ?(range|load|flow)|ovl?d|o\.?l\.?|1\.#inf0*)", re.IGNORECASE)
_WRAPPING = "\"'= \t\xa0"


def plain(cell: str, decimal: str = ".", *, grouped: bool = False) -> str | None:
    """The number in a cell, respelled for Python, or None if there is none.

    >>> plain("-0,15D+01", ","), plain("1,234", grouped=True), plain("1,234")
    ('-0.15e+01', '1234', None)
    """
    if len(text := cell.strip(_WRAPPING)) > limits.NUMBER:
        return None
    text = text.translate(_WIDE).lower().translate(_SPELLINGS)
    if grouped and _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-\d{decimal}]", "", text)
    if decimal == ",":
        if "." in text or text.endswith(","):
            return None
        text = text.replace(",", ".")
    if _PLAIN.fullmatch(text):
        return text
    text = _BARE_EXPONENT.sub("e", text.replace("*^", "e"))  # *^ is Mathematica's
    return text if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number under any convention."""
    return any(plain(cell, decimal, grouped=True) for decimal in ".,")


def _respelled(cell: str, decimal: str, grouped: bool) -> str:
    if text := plain(cell, decimal, grouped=grouped):
        return text
    if len(cell) > limits.NUMBER:
        raise ValueError(f"{shown(cell, 20)} is above the limit of {limits.NUMBER} characters")
    if not cell.strip():
        raise ValueError("a value is missing")
    if _OVER_RANGE.fullmatch(cell.strip(_WRAPPING)):
        raise not_finite(shown(cell), math.inf)
    if is_number(cell):
        mark = "point" if decimal == "." else "comma"
        raise ValueError(f"{shown(cell)} is not a plain number with a decimal {mark} (--decimal)")
    raise ValueError(f"{shown(cell)} is not a number")


def not_finite(text: str, value: float) -> ValueError:
    """The refusal of a sample. An infinity is how an oscilloscope marks a value out of range."""
    clipped = (
        ": the signal was clipped (over range). Record again with a wider range, or put the limit "
        "of the range in place of each such value and give a --range inside it. Deleting them "
        "would bias the result"
    )
    return ValueError(f"{text} is not a finite number{clipped * math.isinf(value)}")


def to_float(cell: str, decimal: str = ".", *, grouped: bool = False) -> float:
    """The finite number in a cell."""
    if not math.isfinite(value := float(_respelled(cell, decimal, grouped))):
        raise not_finite(shown(cell), value)
    return value


def to_exact(cell: str, decimal: str = ".", *, grouped: bool = False) -> Exact:
    """The number in a cell, unrounded: a float only for an infinity or NaN."""
    text = _respelled(cell, decimal, grouped)
    if text[-1].isalpha():
        return float(text)
    exponent = text.partition("e")[2].lstrip("+-0")
    if len(exponent) > 6 or abs(Decimal(text).adjusted()) > limits.EXPONENT + len(text):
        raise ValueError(f"the exponent of {shown(cell)} is above the limit of {limits.EXPONENT}")
    return exact(text)
