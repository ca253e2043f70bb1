"""Boundary corrections to Wilks' theorem, by conditional likelihood-ratio tests.

Wilks' theorem assumes that the truth lies inside the set of all distributions. Light with several
rho_n at zero lies on the boundary of that set. Noise makes some of those rho_n positive in the
estimate, and each that it does adds a degree of freedom to the likelihood ratio. So the deficit of
such a truth is often above 1.92, and the plain interval would miss it too often.

The textbook's test uses a mixture of chi-square distributions here (chi-bar-square). The
conditional test uses a single one, and counts its degrees of freedom in the estimate itself. We
apply it in two cases:

- If it allows the extreme value of a linear quantity, such as a parity of 1, then the interval is
  extended to that value.
- If it allows light with no photon number above 1, 2 or 3, then the lower bounds of Q and g2 are
  also sought among such light. This rule is our own, and rests on the coverage that was measured
  for it: see docs/measurements.md.
"""

from collections.abc import Iterator

from hml_reference import Mixture, Vector, dot
from hml_tools._common.significance import Z95, Z95_ONE_SIDED, chi_square_at, z_score
from hml_tools.intervals.confidence_region import CRITICAL_DEFICIT, Region

_HIGHEST_LIMIT = 3  # brighter light with a sharp limit is rare, and Q and g2 then feel it less


def allows_infimum(region: Region, c: Vector, bound: float) -> bool:
    """Whether a likelihood-ratio test allows c . rho its least conceivable value.

    That value sets to zero every rho_n whose c_n is not the least. `bound` is the lower confidence
    bound without this correction.
    """
    infimum = min(c)
    allowed = [c_n == infimum for c_n in c]
    set_to_zero = [q_n for q_n, is_allowed in zip(region.q_hat, allowed) if not is_allowed]
    degrees_of_freedom = sum(q_n > 0 for q_n in set_to_zero)
    if degrees_of_freedom < 2:
        return False

    # L is concave, so the deficit grows at least in proportion to the distance from the maximum.
    # That often settles the test without a fit. (It holds only roughly with nuisance parameters.)
    estimate = dot(c, region.rho(region.q_hat))
    widths_away = (estimate - infimum) / max(estimate - bound, 1e-300) if region.q_is_rho else 1
    if z_score(widths_away * Z95**2, degrees_of_freedom) > Z95_ONE_SIDED:
        return False

    q = region.restricted_maximum(allowed)
    return q is not None and z_score(2 * region.deficit(q), degrees_of_freedom) < Z95_ONE_SIDED


def boundary_regions(region: Region) -> Iterator[Region]:
    """A confidence region for light that stops at n = 1, at 2 and at 3, where a test allows it."""
    states = len(region.rho_per_q)
    for highest in range(1, min(_HIGHEST_LIMIT + 1, states - 1)):
        made_positive = sum(q_n > 0 for q_n in region.q_hat[highest + 1 : states])
        allowed = [n <= highest for n in range(states)]
        q = region.restricted_maximum(allowed) if made_positive else None
        if q is None:
            continue
        degrees_of_freedom = made_positive + 1  # and one for the quantity itself
        deficit_left = chi_square_at(Z95_ONE_SIDED, degrees_of_freedom) / 2 - region.deficit(q)
        if deficit_left > 0:
            yield _up_to(region, q, highest, deficit_left)


def _up_to(region: Region, q_hat: list[float], highest: int, deficit: float) -> Region:
    """The states up to the highest alone. The runs are scaled so that `deficit` counts as 1.92."""
    nuisance_columns = range(len(region.rho_per_q), len(q_hat))
    columns = [*range(highest + 1), *nuisance_columns]
    rows = [[row[column] for column in columns] for row in region.mixture.rows]
    return Region(
        Mixture(rows, region.mixture.f),
        runs=region.runs * CRITICAL_DEFICIT / deficit,
        rho_per_q=region.rho_per_q[: highest + 1],
        start=[q_hat[column] for column in columns],
        allowed_gap=region.allowed_gap,
    )
