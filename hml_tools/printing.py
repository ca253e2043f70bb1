"""Numbers, and other people's text, as we print them."""

from decimal import Context, Decimal
from fractions import Fraction

from mpmath import mpf, nstr

from hml_reference import bound_text, exact


def printable(text: str) -> str:
    """Text on one line, with control characters spelled out so that they cannot act."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(text: str, most: int = 60) -> str:
    """Someone's text, quoted and cut short for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= most else text[:most] + "...")


def significant(value: mpf, digits: int) -> str:
    """A number rounded to so many significant digits, the same under every mpmath."""
    number = exact(value)
    rounded = Context(digits).divide(Decimal(number.numerator), Decimal(number.denominator))
    return f"{rounded:g}"


def fixed(value: Fraction | mpf, decimals: int, *, proved: bool = True) -> str:
    """A number rounded to so many decimals. A zero that is proved, and nothing else, is "0".

    >>> fixed(Fraction(2, 3), 4), fixed(Fraction(1, 10**9), 4), fixed(Fraction(0), 4)
    ('0.6667', '0.0000', '0')
    """
    if proved and not value:
        return "0"
    return f"{Decimal(f'{round(exact(value) * 10 ** int(decimals))}e-{decimals}'):f}"


def short(value: Fraction | float | mpf) -> str:
    """An edge, a count or a setting: whole numbers in full, the rest to ten digits."""
    return str(value) if isinstance(value, Fraction) and value % 1 == 0 else f"{float(value):.10g}"


def rough(value: mpf, figures: int = 3) -> str:
    """The first figures of a number that may be far beyond the range of floats."""
    return str(nstr(value, figures)).removesuffix(".0")


def rough_bound(bound: mpf) -> str:
    """Three figures of an upper bound, rounded up."""
    return bound_text(bound, 3).removesuffix(".0")
