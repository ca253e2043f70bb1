"""What an answer must meet in order to pass."""

import math
from fractions import Fraction
from typing import NamedTuple, Self

from hml_reference import SMALL_GAP, Number, at_most, non_negative
from hml_tools.check.measures import Measures

_SLACK_OF_SUM = Fraction(2, 10**7)  # lets a sum in single precision pass


def decimals_of(limit: Fraction) -> int:
    """The decimals that it takes to tell a positive limit from 0."""
    return math.ceil(math.log10(1 // limit + 1))


class Rule(NamedTuple):
    """The largest gap that passes, unless a deficit, `loss`, or a distance, `within`, is given."""

    tolerance: Fraction
    loss: Fraction | None
    within: Fraction | None

    @classmethod
    def checked(cls, *, tolerance: Number, loss: Number | None, within: Number | None) -> Self:
        """The rule that a user's settings stand for."""
        rule = cls(
            tolerance=non_negative(tolerance, "the tolerance"),
            loss=_positive(loss, "the deficit allowed by --loss"),
            within=_positive(within, "the distance allowed"),
        )
        if rule.loss and (rule.within or rule.tolerance != SMALL_GAP):
            raise ValueError("give only one of --tolerance, --loss and --within")
        return rule

    def overruled_tolerance(self) -> str | None:
        """What to tell someone who gave a tolerance, if another limit decides in its place."""
        if not self.loss and not self.within:
            return None
        flag = "--loss" if self.loss else "--within"
        return f"{flag} alone decides whether the answer passes, and --tolerance is not applied"

    def digits_needed(self) -> int:
        """The decimals of the maximum that leave its own error far below the limit."""
        limit = self.loss or self.within
        return decimals_of(limit) + 5 if limit else 1

    def slack_of_sum(self, cutoff: int) -> Fraction:
        """How far from 1 the entries may sum. With `within`, each may be off by that much."""
        return max(_SLACK_OF_SUM, (cutoff + 1) * (self.within or Fraction(0)))

    def passes(self, found: Measures) -> bool:
        """Whether a distribution with these measures passes."""
        if self.loss:
            return found.loss is not None and at_most(found.loss, self.loss)
        if self.within:
            return found.distance is not None and at_most(found.distance, self.within)
        return found.gap is not None and at_most(found.gap, self.tolerance)


def _positive(limit: Number | None, name: str) -> Fraction | None:
    """A limit on something that is rounded up, and so is never 0."""
    if limit is None:
        return None
    number = non_negative(limit, name)
    if number == 0:
        raise ValueError(f"{name} must be positive")
    return number
