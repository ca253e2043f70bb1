"""A quick fit of another likelihood, for comparing its maximum with that of the one posed."""

from typing import Any

from mpmath import mpf

from hml_reference import Histogram, Likelihood, Vector, ctx, digits_lost_far_out, newton


def enough_digits(histogram: Histogram) -> Any:
    """A `with` block in which differences of L are right to 20 decimals."""
    digits_of_runs = len(str(int(histogram.runs)))
    return ctx.workdps(25 + digits_of_runs + digits_lost_far_out(histogram))


def likeliest_rho(likelihood: Likelihood, guess: Vector) -> Vector:
    """The likeliest rho, as nearly as floats can find it, from a guess."""
    in_floats = likelihood.in_floats()
    start = [float(q_n) for q_n in likelihood.q(guess)]
    if min(in_floats.p(start)) < 1e-100:  # the guess all but rules out a run
        start = [1.0] * len(start)
    q, _ = newton(in_floats.rows, in_floats.f, start, tolerance=1e-12, max_steps=100)
    return likelihood.rho(q)


def maximum_of_L(likelihood: Likelihood, guess: Vector) -> mpf:
    """The maximum of L, as nearly as floats can find it, from a guess at rho. Never too high."""
    return max(likelihood.value(guess), likelihood.value(likeliest_rho(likelihood, guess)))
