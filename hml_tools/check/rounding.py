"""Recognise an answer that is the maximum, but rounded."""

import struct
from decimal import Context, Decimal
from fractions import Fraction

from hml_reference import Result, exact
from hml_tools._common import limits

_SINGLE_PRECISION = Fraction(1, 2**23)  # the spacing of such floats at 1


def is_rounded_maximum(values: list[Fraction], best: Result) -> bool:
    """Whether the values are the maximum, but for the digits printed or for single precision."""
    if not best.digits or max(abs(value) for value in values) > 2:  # no probabilities at all
        return False
    distance = max(abs(value - exact(top)) for value, top in zip(values, best.rho))
    if distance <= _SINGLE_PRECISION and all(map(_is_single, values)):
        return True
    spellings = [_as_printed(value) for value in values]
    figures = max(_significant_figures(spelling) for spelling in spellings)
    last_place = Fraction(10) ** (max(spellings, key=abs).adjusted() + 1 - figures)
    return figures >= 2 and distance <= last_place  # one figure is near anything


def _as_printed(value: Fraction) -> Decimal:
    """The decimal that was probably printed. A float is taken at its shortest spelling."""
    if float(value) == value:
        return Decimal(repr(float(value)))
    return Context(limits.NUMBER).divide(value.numerator, value.denominator)


def _significant_figures(number: Decimal) -> int:
    """The digits from the first that is not 0 to the last."""
    digits = "".join(map(str, number.as_tuple().digits))
    return len(digits.strip("0"))


def _is_single(value: Fraction) -> bool:
    """Whether a float of single precision holds this value exactly."""
    [single] = struct.unpack("f", struct.pack("f", value))
    return bool(single == value)
