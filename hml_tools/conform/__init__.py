"""Run someone's solver over a set of problems, and judge every answer.

suite                  the run                 outcome              its cases and its report
stages                 what is asked for       diagnosis, patterns  why answers fail
programs, functions    running a solver        answers              the numbers that it printed
problems, sample_problems, mixtures, matrices  the problems of each stage
"""

from hml_tools.conform.outcome import Case, Conformance
from hml_tools.conform.suite import conform

__all__ = ["Case", "Conformance", "conform"]
