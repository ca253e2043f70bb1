"""The figures of merit of a photon number distribution."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsFloat

from hml_reference import as_floats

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
    probabilities = list(as_floats(rho, "rho"))
    mean = sum(n * rho_n for n, rho_n in enumerate(probabilities))
    parity = sum((-1) ** n * rho_n for n, rho_n in enumerate(probabilities))
    pairs = sum(n * (n - 1) * rho_n for n, rho_n in enumerate(probabilities))
    if mean < 1e-20:  # the vacuum, but for the tiny stand-ins of zeros that are not proved
        return Moments(mean, parity, mandel_q=None, g2=None)
    return Moments(mean, parity, mandel_q=pairs / mean - mean, g2=pairs / mean**2)
