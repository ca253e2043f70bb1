"""Tell an axis, such as a time or the edges of bins, by its values."""

from collections.abc import Sequence
from itertools import pairwise

_FEWEST = 8  # values; fewer may be evenly spaced by chance
_RISING_SHARE = 0.75  # of the steps of a time column; the others may be restarts
_ROUNDING = 0.1  # of a step: how far printing with few digits may move one


def is_even(values: Sequence[float]) -> bool:
    """Whether values rise or fall by one step throughout."""
    if len(values) < _FEWEST:
        return False
    step = (values[-1] - values[0]) / (len(values) - 1)
    return all(abs(new - old - step) < _ROUNDING * abs(step) for old, new in pairwise(values))


def rises(values: Sequence[float]) -> bool:
    """Whether there are values, and each is above the last, as the edges of bins are."""
    return len(values) > 1 and all(low < high for low, high in pairwise(values))


def mostly_rise(values: Sequence[float]) -> bool:
    """Whether there are values, and they seldom fall, as times do."""
    rises = sum(earlier <= later for earlier, later in pairwise(values))
    return bool(values) and rises >= _RISING_SHARE * (len(values) - 1)
