"""The figures of merit of a photon number distribution."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsFloat

from hml_reference import in_order

__all__ = ["Moments", "moments"]


@dataclass(frozen=True)
class Moments:
    """Q and g2 are None for the vacuum, where they are 0/0."""

    mean: float
    parity: float
    mandel_q: float | None
    g2: float | None


def moments(rho: Iterable[SupportsFloat]) -> Moments:
    """The mean photon number, the mean of (-1)^n, Mandel's Q and g2(0).

    >>> moments([0, 0, 1])
    Moments(mean=2.0, parity=1.0, mandel_q=-1.0, g2=0.5)
    """
    terms = list(enumerate(map(float, in_order(rho, "rho"))))
    mean, parity = sum(n * p for n, p in terms), sum((-1) ** n * p for n, p in terms)
    pairs = sum(n * (n - 1) * p for n, p in terms)
    if mean < 1e-20:
        return Moments(mean, parity, None, None)
    return Moments(mean, parity, pairs / mean - mean, pairs / mean**2)
