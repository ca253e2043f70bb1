"""Notice evenly spaced values, which are an axis and no samples."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from hml_tools.aliases import Tell
from hml_tools.reading.layout import Block

_FEWEST = 8  # values; fewer may be evenly spaced by chance
_MOST = 1000  # values looked at, which is proof enough
_ROUNDING = 0.1  # of a step: how far printing with few digits may move one


def watched(blocks: Iterator[Block], warn: Tell) -> Iterator[Block]:
    """The same blocks, with a warning at their end if they start evenly spaced."""
    first: list[float] = []
    for block in blocks:
        first += block.values[: _MOST - len(first)]
        yield block
    if is_even(first):
        warn("its values are evenly spaced, like a time axis or a histogram's bins, not samples")


def is_even(values: Sequence[float]) -> bool:
    """Whether values rise or fall by one step throughout."""
    if len(values) < _FEWEST:
        return False
    step = (values[-1] - values[0]) / (len(values) - 1)
    return all(abs(new - old - step) < _ROUNDING * abs(step) for old, new in pairwise(values))


def rises(values: Sequence[float]) -> bool:
    """Whether there are values, and each is above the last, as the edges of bins are."""
    return len(values) > 1 and all(low < high for low, high in pairwise(values))
