"""The statistical significance of a chi-square value, stated as a z-score.

A z-score is a deviation in units of the standard deviation. A chi-square value gets the z-score
that a normal variable exceeds with the same probability.
"""

import math

Z95 = 1.959964  # 95% of a normal distribution lies between -Z95 and Z95
Z95_ONE_SIDED = 1.645  # and 95% of it lies below this


def z_score(chi_square: float, degrees_of_freedom: float) -> float:
    """By the Wilson-Hilferty approximation: the cube root of chi-square is nearly normal.

    mpmath's incomplete gamma function is exact, but gives up at the millions of degrees of freedom
    that a variance has.
    """
    variance = 2 / (9 * degrees_of_freedom)  # of the cube root, whose mean is 1 - variance
    return (math.cbrt(chi_square / degrees_of_freedom) - 1 + variance) / math.sqrt(variance)


def chi_square_at(z: float, degrees_of_freedom: float) -> float:
    """The inverse of `z_score`."""
    variance = 2 / (9 * degrees_of_freedom)
    return degrees_of_freedom * (1 - variance + z * math.sqrt(variance)) ** 3
