"""Run someone's solver over a set of problems, and judge every answer."""

from hml_tools.conform.suite import Case, Conformance, conform

__all__ = ["Case", "Conformance", "conform"]
