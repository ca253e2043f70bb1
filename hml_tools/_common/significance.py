"""How surprising a deviation is."""

import math

# In standard deviations of a normal distribution:
Z95 = 1.959964  # 95% of it lies within this of the mean
Z95_ONE_SIDED = 1.645  # 95% of it lies below this


def sigmas(chi_square: float, freedom: float) -> float:
    """A chi-square value as a standard normal one, by Wilson and Hilferty's cube root.

    mpmath's incomplete gamma function is exact, but gives up at the millions of degrees of freedom
    that a variance has.
    """
    variance = 2 / (9 * freedom)  # of the cube root, whose mean is 1 - variance
    return (math.cbrt(chi_square / freedom) - 1 + variance) / math.sqrt(variance)


def chi_square_at(deviations: float, freedom: float) -> float:
    """The opposite of `sigmas`."""
    variance = 2 / (9 * freedom)
    return freedom * (1 - variance + deviations * math.sqrt(variance)) ** 3
