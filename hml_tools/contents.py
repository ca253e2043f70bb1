"""Where the pickles of version 1.0 look for `Layout`."""

from hml_tools.reading import Layout

__all__ = ["Layout"]
