"""Recognise Octave's text files of several variables, which would be pooled if read as text."""

import re
from collections.abc import Iterable, Iterator

from hml_tools._common.printing import shown

_VARIABLE = re.compile(rb"^# name: (\S+)\r?\n# type: ", re.MULTILINE)
_OVERLAP = 200  # bytes kept from the last chunk: more than a variable's heading


def one_variable(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same chunks, until they show a second variable of Octave's."""
    names: list[bytes] = []
    tail = b""
    for chunk in chunks:
        text = tail + chunk
        if b"# name: " in text:  # far quicker than the pattern
            names += [found[1] for found in _VARIABLE.finditer(text) if found.end() > len(tail)]
        if len(names) > 1:
            listed = shown(b", ".join(names).decode("latin-1"), 200)
            raise ValueError(
                f"it is Octave's text, with several variables, among them {listed}: "
                "save the samples as a plain array with save -v7"
            )
        tail = text[-_OVERLAP:]
        yield chunk
