"""The histogram of one real experiment, for the tutorial and the workbook.

The data are those of Konno et al., Science 383, 289 (2024), who released them under CC0 as
"Propagating Gottesman-Kitaev-Preskill states encoded in an optical oscillator", Dryad,
doi:10.5061/dryad.t76hdr86j. They measured at six equally spaced phases. The pooling is ours: we
took the first 19,610 runs at each phase, so that every phase counts alike.
"""

import math
from fractions import Fraction
from itertools import pairwise

from hml_reference import Histogram

__all__ = ["measured_light"]

# The counts in 100 equal bins from x = -5 to x = 5. A line spans one unit of x.
_COUNTS = [
       0,    0,    0,    2,    3,    3,    6,    9,   17,   16,
      24,   38,   61,   74,   97,  147,  174,  221,  284,  394,
     500,  623,  667,  824,  962, 1130, 1244, 1396, 1567, 1679,
    1909, 2057, 2140, 2229, 2335, 2509, 2407, 2479, 2614, 2501,
    2678, 2743, 2947, 3010, 3308, 3435, 3579, 3697, 3474, 3515,
    3344, 3258, 3068, 2932, 2694, 2584, 2611, 2471, 2475, 2508,
    2284, 2142, 2057, 1958, 1798, 1721, 1538, 1353, 1248, 1098,
     908,  765,  684,  516,  432,  384,  295,  214,  157,  138,
      66,   63,   57,   34,   17,   17,   19,    6,    4,    7,
       1,    2,    2,    1,    1,    0,    0,    0,    0,    0,
]  # fmt: skip


def measured_light() -> Histogram:
    """The runs of Konno et al., Science 383, 289 (2024), with a vacuum variance of 1/2.

    No run fell outside [-5, 5], so the open-ended bin on each side is empty.

    >>> light = measured_light()
    >>> int(light.runs), len(light.bins)
    (117660, 102)
    """
    edges = [-math.inf, *(Fraction(tenths, 10) for tenths in range(-50, 51)), math.inf]
    counts = [0, *_COUNTS, 0]
    return Histogram((left, right, k) for (left, right), k in zip(pairwise(edges), counts))
