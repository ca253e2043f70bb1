"""95% profile-likelihood intervals for each rho_n, the mean, the parity, Q and g2.

Each module rests on some of those above it:

    confidence_region     the distributions within 1.92 of the maximum of L, by Wilks' theorem
    lagrange_multiplier   the least value of a linear function in that region
    boundary_correction   the corrections to Wilks' theorem where several rho_n are zero
    linear_bounds         a confidence bound of a linear quantity, such as rho_n or the mean
    frank_wolfe           a confidence bound of Q or g2
    counting              intervals for counting noise alone
    variance_inflation    the effect of autocorrelation and of weights
    nuisance_parameters   the effect of an uncertain eta and scale
    total                 intervals with all of these in them

Apart from those, delta_method gives quick standard errors of Q and g2.
"""

from hml_tools.intervals.counting import Intervals, profile_intervals

__all__ = ["Intervals", "profile_intervals"]
