"""What an answer must meet in order to pass."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

from hml_reference import Number, at_most, non_negative
from hml_tools.check.measures import Measures

_SLACK_OF_SUM = Fraction(2, 10**7)  # lets a sum in single precision pass


def decimals_of(limit: Fraction) -> int:
    """The decimals that it takes to tell a positive limit from 0."""
    return math.ceil(math.log10(1 // limit + 1))


class Rule(NamedTuple):
    """The largest gap that passes, unless `within` gives the largest distance."""

    tolerance: Fraction
    within: Fraction | None

    @classmethod
    def checked(cls, *, tolerance: Number, within: Number | None) -> Self:
        """The rule that a user's settings stand for."""
        distance = None if within is None else non_negative(within, "the distance allowed")
        if distance == 0:
            raise ValueError("the distance allowed must be positive")
        return cls(non_negative(tolerance, "the tolerance"), distance)

    def digits_needed(self) -> int:
        """The decimals of the maximum that leave its own error far below the limit."""
        return 1 if self.within is None else decimals_of(self.within) + 5

    def slack_of_sum(self, cutoff: int) -> Fraction:
        """How far from 1 the entries may sum. With `within`, each may be off by that much."""
        return max(_SLACK_OF_SUM, (cutoff + 1) * (self.within or Fraction(0)))

    def passes(self, found: Measures) -> bool:
        """Whether a distribution with these measures passes."""
        if self.within is not None:
            return found.distance is not None and at_most(found.distance, self.within)
        return found.gap is not None and at_most(found.gap, self.tolerance)
