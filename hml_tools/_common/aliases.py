"""Names for the types that several packages share."""

import os
from collections.abc import Callable
from typing import TypeAlias

FileName: TypeAlias = str | os.PathLike[str]
Reporter: TypeAlias = Callable[[str], object]  # is called with each warning or message of progress


def report_nothing(message: str) -> None:
    """The default for a `Reporter`."""
