"""95% profile-likelihood intervals for each rho_n, the mean, the parity, Q and g2.

Each module rests on those above it:

    region     the likelihood-ratio confidence region, by Wilks' theorem
    pricing    the least value of a linear quantity in it, by a search for a Lagrange multiplier
    ends       one confidence bound
    faces      the correction to Wilks' theorem where the truth lies on a boundary
    figures    bounds of Q and g2, by the Frank-Wolfe method
    counting   intervals for counting noise alone
    scatter    variance inflation by autocorrelation and by weights
    settings   eta and the scale of x as nuisance parameters
    total      intervals with all of these in them
"""

from hml_tools.intervals.counting import Intervals, profile_intervals

__all__ = ["Intervals", "profile_intervals"]
