"""A boundary correction to Wilks' theorem, for light with no photon number above 1, 2 or 3.

Wilks' theorem assumes that the truth lies inside the set of all distributions. Such light lies on
its boundary (a face), with many rho_n zero at once. Noise makes some of them positive, and each of
those adds a degree of freedom to the likelihood ratio. So the log-likelihood of the truth is often
more than 1.92 below the maximum, and on that face a larger fall must be allowed. The textbook uses
a mixture of chi-square distributions here. We count the degrees of freedom in the estimate itself.
"""

from collections.abc import Iterator

from hml_reference import Mixture, Vector, dot
from hml_tools._common.significance import Z95, Z95_ONE_SIDED, chi_square_at, z_score
from hml_tools.intervals.confidence_region import DROP, Region

_HIGHEST_FACE = 3  # brighter light with a sharp limit is rare, and Q and g2 then feel it less


def allows_extreme(region: Region, c: Vector, end: float) -> bool:
    """Whether a likelihood-ratio test allows c . rho its least conceivable value.

    Such a value, as a parity of 1, sets several rho_n to zero at once. Each that noise has made
    positive adds a degree of freedom to the ratio. The drop of 1.92 is for one alone, and would
    often miss such a truth.
    """
    extreme = min(c)
    allowed = [c_n == extreme for c_n in c]
    degrees_of_freedom = sum(
        q_n > 0 and not is_allowed for q_n, is_allowed in zip(region.top, allowed)
    )
    if degrees_of_freedom < 2:
        return False

    # L is concave, so its drop grows at least in step with the distance from the top. That often
    # settles it. (A region that is measured from another's top obeys this only roughly.)
    estimate = dot(c, region.rho(region.top))
    widths_away = (estimate - extreme) / max(estimate - end, 1e-300) if region.q_is_rho else 1
    if z_score(widths_away * Z95**2, degrees_of_freedom) > Z95_ONE_SIDED:
        return False

    q = region.best_among(allowed)
    return q is not None and z_score(2 * region.drop(q), degrees_of_freedom) < Z95_ONE_SIDED


def plausible_faces(region: Region) -> Iterator[Region]:
    """The part of each face that the data allow, as a region of its own."""
    states = len(region.rho_per_q)
    for highest in range(1, min(_HIGHEST_FACE + 1, states - 1)):
        made_positive = sum(q_n > 0 for q_n in region.top[highest + 1 : states])
        q = region.best_among([n <= highest for n in range(states)]) if made_positive else None
        if q is None:
            continue
        degrees_of_freedom = made_positive + 1  # and one for the quantity itself
        drop_left = chi_square_at(Z95_ONE_SIDED, degrees_of_freedom) / 2 - region.drop(q)
        if drop_left > 0:
            yield _face(region, q, highest, drop_left)


def _face(region: Region, top: list[float], highest: int, drop: float) -> Region:
    """The states up to the highest alone, with the runs scaled so that this drop counts as 1.92."""
    columns = [*range(highest + 1), *range(len(region.rho_per_q), len(top))]  # and any settings
    rows = [[row[column] for column in columns] for row in region.mixture.rows]
    return Region(
        Mixture(rows, region.mixture.f),
        runs=region.runs * DROP / drop,
        rho_per_q=region.rho_per_q[: highest + 1],
        start=[top[column] for column in columns],
        slack=region.slack,
    )
