"""95% profile-likelihood intervals for each rho_n, the mean, the parity, Q and g2.

Each module rests on those before it: region, pricing, ends; faces, figures; counting; scatter,
settings, total.
"""

from hml_tools.intervals.counting import Intervals, profile_intervals

__all__ = ["Intervals", "profile_intervals"]
