"""From files to numbers."""

from hml_tools.reading.layout import Layout
from hml_tools.reading.pooling import read
from hml_tools.samples import Data

__all__ = ["Data", "Layout", "read"]
