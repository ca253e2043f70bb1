"""Names for the types that several rooms share."""

import os
from collections.abc import Callable
from typing import TypeAlias

FileName: TypeAlias = str | os.PathLike[str]
Tell: TypeAlias = Callable[[str], object]  # is given a line of news, such as progress or a warning


def tell_nobody(news: str) -> None:
    """The default for a `Tell`."""
