"""From a file name to a stream of bytes, and from bytes to numbered pieces of text."""

import codecs
import glob
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from hml_tools import limits
from hml_tools.aliases import FileName

_CHUNK = 1 << 16
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]


class Piece(NamedTuple):
    """Whole lines, ending in a newline; or, without one, part of a very long line."""

    line: int
    text: str


class LineError(ValueError):
    """A fault at one line of a file."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")


def too_long(line: int) -> LineError:
    """The refusal of a very long line that is not a row of samples."""
    return LineError(line, f"the line is longer than the limit of {limits.LINE} characters")


def number_too_long(line: int) -> LineError:
    """The refusal of a huge number that would otherwise pass for a title."""
    return LineError(line, f"a number is above the limit of {limits.NUMBER} characters")


def expand(paths: Iterable[FileName]) -> list[FileName]:
    """The names, with patterns such as *.csv spelled out, which not every shell does."""
    found: list[FileName] = []
    for path in paths:
        name = os.fspath(path)
        if os.path.lexists(name) or not any(mark in name for mark in "*?["):
            found.append(path)
        elif matches := sorted(glob.glob(name)):
            found += matches
        else:
            raise ValueError(f"{name}: cannot read it: no file matches")
    return found


def label(path: FileName) -> str:
    """How messages name a file."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


@contextmanager
def in_file(path: FileName) -> Iterator[None]:
    """Put the file's name in front of any fault found in it."""
    try:
        yield
    except ValueError as error:
        joint = ", " if isinstance(error, LineError) else ": "
        error.args = (f"{label(path)}{joint}{error}",)
        raise


def byte_chunks(path: FileName) -> Iterator[bytes]:
    """The contents of a file, or of standard input for "-", unpacked if gzipped."""
    try:
        with ExitStack() as stack:
            source: Any
            if os.fspath(path) != "-":
                source = stack.enter_context(open(path, "rb"))
            elif sys.stdin is None:
                raise ValueError("it is closed")
            else:
                source = sys.stdin.buffer
            if hasattr(source, "peek") and source.peek(2).startswith(b"\x1f\x8b"):
                source = gzip.GzipFile(fileobj=source)
            while chunk := source.read(_CHUNK):
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Digits are the same in every code page, so a wrong guess can only garble a name."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hml-cp1252", _as_windows_text)


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # UTF-16 without its mark shows as a zero in every other byte.
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > max(len(start[:400]) / 4, 5 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _binary(start: bytes) -> str:
    if start.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return "it is a spreadsheet or another binary archive; export the sheet of samples as CSV"
    return (
        "it is a binary file; export the waveform from the instrument's software as text (CSV), "
        "or save it as .npy, .npz, HDF5, or .mat of version 5 or later"
    )


def _decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    decoder = None
    for chunk in chunks:
        if first := decoder is None:
            encoding = codecs.getincrementaldecoder(_encoding(chunk))("hml-cp1252")
            decoder = io.IncrementalNewlineDecoder(encoding, translate=True)
        assert decoder is not None
        text = decoder.decode(chunk)
        if first and ("\0" in text.rstrip("\0") or text.startswith("PK\3\4")):
            raise ValueError(_binary(chunk))
        # Byte-order marks turn up inside joined files; 1A is the end-of-file mark of DOS.
        yield text.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "")
    if decoder:
        yield decoder.decode(b"", final=True)


def text_pieces(chunks: Iterable[bytes]) -> Iterator[Piece]:
    """Decode a stream, in bounded memory, and cut it where no number is split."""
    line, pending = 1, ""
    for text in _decoded(chunks):
        pending += text
        end = pending.find("\n")
        if (end if end >= 0 else len(pending)) > limits.LINE:
            start = pending[: limits.LINE]
            near_end = len(start) - limits.NUMBER
            # A comma comes last, because it may be a decimal mark.
            cut = max(start.rfind(mark, near_end) for mark in " \t;") + 1 or start.rfind(",") + 1
            if not cut:
                raise too_long(line)
        else:
            cut = pending.rfind("\n") + 1
        if cut:
            yield Piece(line, pending[:cut])
            line, pending = line + pending.count("\n", 0, cut), pending[cut:]
    yield Piece(line, pending.rstrip("\0") + "\n")
