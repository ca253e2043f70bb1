"""Numbers, and other people's text, as we print them."""

from decimal import Context, Decimal
from fractions import Fraction

from mpmath import mpf

from hml_reference import bound_text, ctx, exact


def printable(text: str) -> str:
    """Text on one line, with control characters spelled out so that they cannot act."""
    return "".join(char if char.isprintable() else _escaped(char) for char in text)


def _escaped(char: str) -> str:
    """A character as Python would write it between quotes."""
    return char.encode("unicode_escape").decode()


def shown(text: str, most: int = 60) -> str:
    """Someone's text, quoted and cut short for a one-line message."""
    stripped = text.strip()
    if len(stripped) > most:
        return repr(stripped[:most] + "...")
    return repr(stripped)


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
    last_places = round(exact(value) * 10 ** int(decimals))  # int() frees it of NumPy's 64 bits
    rounded = Decimal(f"{last_places}e-{decimals}")  # from text, so that no digit is lost
    return f"{rounded:f}"


def short(value: Fraction | float | mpf) -> str:
    """An edge, a count or a setting: whole numbers in full, the rest to ten digits."""
    if isinstance(value, Fraction) and value.denominator == 1:
        return str(value)
    return f"{float(value):.10g}"


def rough(value: mpf, figures: int = 3) -> str:
    """The first figures of a number that may be far beyond the range of floats."""
    return str(ctx.nstr(value, figures)).removesuffix(".0")


def rough_bound(bound: mpf) -> str:
    """Three figures of an upper bound, rounded up."""
    return bound_text(bound, figures=3).removesuffix(".0")


def against(bound: mpf, limit: mpf, is_within: bool, between: str = "") -> str:
    """An upper bound beside its limit, with enough figures to show which side it is on.

    >>> against(mpf("0.010001"), mpf("0.01"), False), against(mpf("0.1234"), mpf("0.1235"), True)
    ('0.0101 is above 0.01', '0.1234 is within 0.1235')
    """
    limit_text = rough(limit, figures=15)
    for figures in range(3, 16):
        text = bound_text(bound, figures).removesuffix(".0")
        if not is_within or Decimal(text) <= Decimal(limit_text):
            break
    return f"{text}{between} is {'within' if is_within else 'above'} {limit_text}"
