"""How surprising a deviation is."""

import math

Z95 = 1.959964  # 95% of a normal distribution lies within this many standard deviations


def sigmas(chi_square: float, freedom: float) -> float:
    """A chi-square value as a standard normal one, by Wilson and Hilferty's cube root."""
    spread = 2 / (9 * freedom)
    return (math.cbrt(chi_square / freedom) - 1 + spread) / math.sqrt(spread)
