"""95% profile-likelihood intervals for each rho_n, the mean photon number and the parity.

Each module rests on those before it: region, pricing, ends, counting; scatter, settings, total.
"""

from hml_tools.intervals.counting import Intervals, profile_intervals

__all__ = ["Intervals", "profile_intervals"]
