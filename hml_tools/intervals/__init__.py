"""95% profile-likelihood intervals for each rho_n, the mean photon number and the parity."""

from hml_tools.intervals.counting import Intervals, profile_intervals

__all__ = ["Intervals", "profile_intervals"]
