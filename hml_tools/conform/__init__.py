"""Run someone's solver over a set of problems, and judge every answer.

the run             suite; search, with strategies to draw its problems and screening to judge them
what is asked for   stages; problems, sample_problems, matrix_problems and mixtures
getting an answer   trials; programs and functions, which run a solver; answers, which reads one
the verdicts        those of hml_tools.check, and matrices
what failures show  diagnosis, patterns, state
the report          outcome, example
"""

from hml_tools.conform.outcome import Case, Conformance
from hml_tools.conform.suite import conform

__all__ = ["Case", "Conformance", "conform"]
