"""The problems of --stage matrix, with bins and without."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from hml_reference import Histogram, Number
from hml_tools.conform.fixed_problems import Choice, Makers, chosen
from hml_tools.conform.problems import Problem, SampleProblem


def _posed(
    edges: Sequence[float], eta: str, cutoff: int, middle: Sequence[str] = ("1/8",)
) -> Problem:
    """Bins with these edges and their mirror images, and between those the edges `middle`."""
    right = [Fraction(str(edge)) if edge < math.inf else edge for edge in edges]
    left = [-edge for edge in reversed(right)]
    return _of_bins(pairwise([*left, *map(Fraction, middle), *right]), eta, cutoff)


def _of_bins(bins: Iterable[tuple[Number, Number]], eta: str, cutoff: int) -> Problem:
    """A problem with just these bins. The counts do not matter."""
    return Problem(Histogram((left, right, 1) for left, right in bins), eta, cutoff)


# Each bin is wide enough that doubles lose little to the difference of its tails.
_CENTRE = [0.5, 1, 1.5, 2.5, math.inf]
_OTHER_CENTRE = [0.75, 1.25, 2, 2.5, math.inf]
_CLOSED = [0.5, 1.25, 2]
_TAILS = [0.5, 3, 4, 5, 6, 7, 8, 10, 10.5, 14, 15, math.inf]
_BRIGHT = [0.5, 1, 2, 3.5, 5, 7, 9, 10, 11, 12, math.inf]
_FINE = [i / 4 for i in range(2, 72)]
_WITH_HOLES = [("-inf", "-2.3"), ("-1.7", "-0.9"), ("-0.4", "0.1"), ("0.6", "1.1"), ("1.9", "inf")]
# And these are unfair to doubles.
_BEYOND_DOUBLES = [0.5, 30, 40, 41]
_NARROW = [0.5, 0.500000001, 1]

# Each feature comes both with and without loss, so that a pattern can tell them apart. And each of
# the first few differs from the one before in a single thing, which a cache might overlook.
_NAMED: Makers = {
    "lossless": partial(_posed, _CENTRE, "1", 4),
    "lossy": partial(_posed, _CENTRE, "0.8", 4),
    "low-efficiency": partial(_posed, _CENTRE, "0.3", 4),
    "eta-half": partial(_posed, _CENTRE, "0.5", 4),
    "eta-near-1": partial(_posed, _CENTRE, "0.9996", 4),
    "eta-near-0": partial(_posed, _CENTRE, "0.008", 4),
    "eta-four-decimals": partial(_posed, _CENTRE, "0.7349", 4),
    "other-edges": partial(_posed, _OTHER_CENTRE, "0.7349", 4),
    "no-tails": partial(_posed, _CLOSED, "1", 4),
    "no-tails-lossy": partial(_posed, _CLOSED, "0.8", 4),
    "holes": partial(_of_bins, _WITH_HOLES, "1", 4),
    "holes-lossy": partial(_of_bins, _WITH_HOLES, "0.8", 4),
    # In all the problems above, the bin that straddles x = 0 lies mostly to the left of it.
    "straddle-right": partial(_posed, _CLOSED, "1", 5, middle=["-1/8"]),
    "straddle-right-lossy": partial(_posed, _CLOSED, "0.8", 5, middle=["-1/8"]),
    "straddle-evenly": partial(_posed, _CLOSED, "1", 5, middle=[]),
    "straddle-evenly-lossy": partial(_posed, _CLOSED, "0.8", 5, middle=[]),
    "edge-at-0": partial(_posed, _CLOSED, "1", 3, middle=["0"]),
    "edge-at-0-lossy": partial(_posed, _CLOSED, "0.8", 3, middle=["0"]),
    "cutoff-0": partial(_posed, _CENTRE, "1", 0),
    "cutoff-0-lossy": partial(_posed, _CENTRE, "0.8", 0),
    "far-tails": partial(_posed, _TAILS, "1", 4),
    "far-tails-lossy": partial(_posed, _TAILS, "0.8", 4),
    "cutoff-60": partial(_posed, _BRIGHT, "1", 60),
    "cutoff-60-lossy": partial(_posed, _BRIGHT, "0.8", 60),
}
_LARGE: Makers = {
    "cutoff-140": partial(_posed, _FINE, "1", 140),
    "cutoff-140-lossy": partial(_posed, _FINE, "0.8", 140),
}
_HARD: Makers = {
    "underflow": partial(_posed, _BEYOND_DOUBLES, "1", 4),
    "underflow-lossy": partial(_posed, _BEYOND_DOUBLES, "0.8", 4),
    "narrow-bins": partial(_posed, _NARROW, "1", 4),
    "narrow-bins-lossy": partial(_posed, _NARROW, "0.8", 4),
}

# Without bins. The samples are out of order and one is repeated, as in a real record.
_NEAR = ("0.3", "-1.25", "0", "2.5", "0.3", "-0.3", "1", "-2")
_OTHER_NEAR = ("0.3", "-0.8", "1.6", "0.45", "-2.2", "0", "1.1", "-2")
_FAR = ("4", "-6", "8", "-10.5", "15", "-15", "6")
_WIDE = ("0.3", "-1.25", "3.5", "-7", "9", "10.5", "-12")

_NAMED_SAMPLES: Makers = {
    "lossless": partial(SampleProblem, _NEAR, "1", 4),
    "lossy": partial(SampleProblem, _NEAR, "0.8", 4),
    "low-efficiency": partial(SampleProblem, _NEAR, "0.3", 4),
    "eta-half": partial(SampleProblem, _NEAR, "0.5", 4),
    "eta-near-1": partial(SampleProblem, _NEAR, "0.9996", 4),
    "eta-near-0": partial(SampleProblem, _NEAR, "0.008", 4),
    "eta-four-decimals": partial(SampleProblem, _NEAR, "0.7349", 4),
    "other-samples": partial(SampleProblem, _OTHER_NEAR, "0.7349", 4),
    "cutoff-0": partial(SampleProblem, _NEAR, "1", 0),
    "cutoff-0-lossy": partial(SampleProblem, _NEAR, "0.8", 0),
    "far-tails": partial(SampleProblem, _FAR, "1", 4),
    "far-tails-lossy": partial(SampleProblem, _FAR, "0.8", 4),
    "cutoff-60": partial(SampleProblem, _WIDE, "1", 60),
    "cutoff-60-lossy": partial(SampleProblem, _WIDE, "0.8", 60),
}
_LARGE_SAMPLES: Makers = {
    "cutoff-140": partial(SampleProblem, (*_WIDE, "16", "-17.75"), "1", 140),
    "cutoff-140-lossy": partial(SampleProblem, (*_WIDE, "16", "-17.75"), "0.8", 140),
}
_HARD_SAMPLES: Makers = {
    "underflow": partial(SampleProblem, ("0.5", "30", "-40"), "1", 4),
    "underflow-lossy": partial(SampleProblem, ("0.5", "30", "-40"), "0.8", 4),
}


def matrix_problems(choice: Choice, *, unbinned: bool) -> Makers:
    """The problems that were asked for, before `for_model`."""
    if unbinned:
        return chosen(_NAMED_SAMPLES, large=_LARGE_SAMPLES, hard=_HARD_SAMPLES, choice=choice)
    return chosen(_NAMED, large=_LARGE, hard=_HARD, choice=choice)
