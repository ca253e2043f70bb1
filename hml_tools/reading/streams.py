"""From a file name to a stream of bytes, and from bytes to numbered pieces of text."""

import codecs
import glob
import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from typing import IO, NamedTuple

from hml_tools._common import limits
from hml_tools._common.aliases import FileName

_CHUNK = 1 << 16  # bytes that are read at a time
_SIGNATURE = 8  # bytes at the start of a file, which differ once it has been unpacked
_GZIP = b"\x1f\x8b"  # how such a file starts
ZIP = b"PK\3\4"  # as .xlsx and .npz are
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # as .xls is

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, for its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_PROBE = 400  # bytes in which to look for UTF-16 that has no mark
_LOPSIDED = 5  # its zeros fall more than so many times as often on one byte of each pair


class Piece(NamedTuple):
    """Whole lines, ending in a newline; or, without one, part of a very long line."""

    line: int  # the number of its first line
    text: str

    @property
    def is_whole(self) -> bool:
        """Whether it ends where a line does."""
        return self.text.endswith("\n")


class LineError(ValueError):
    """A fault at one line of a file."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")

    def __reduce__(self) -> tuple[type[ValueError], tuple[str]]:
        """Pickle just the message, so that a worker in a pool of processes can hand it back."""
        return ValueError, (str(self),)


def too_long(line: int) -> LineError:
    """The refusal of a very long line that is not a row of samples."""
    return LineError(line, f"the line is longer than the limit of {limits.LINE} characters")


def number_too_long(line: int) -> LineError:
    """The refusal of a huge number that would otherwise pass for a title."""
    return LineError(line, f"a number is above the limit of {limits.NUMBER} characters")


def _matches(path: FileName) -> list[FileName]:
    """The files that a pattern stands for. The name of a file that exists is no pattern."""
    name = os.fspath(path)
    has_wildcard = any(mark in name for mark in "*?[")
    if os.path.lexists(name) or not has_wildcard:
        return [path]
    matches = sorted(glob.glob(name))
    if not matches:
        raise ValueError(f"{name}: cannot read it: no file matches")
    return list(matches)


def expand(paths: Iterable[FileName]) -> list[FileName]:
    """The names, with patterns such as *.csv spelled out, which not every shell does."""
    return [match for path in paths for match in _matches(path)]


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


def _opened(path: FileName) -> AbstractContextManager[IO[bytes]]:
    """A file, which is closed after use, or standard input, which is not."""
    if os.fspath(path) != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise ValueError("it is closed")
    return nullcontext(sys.stdin.buffer)


def byte_chunks(path: FileName) -> Iterator[bytes]:
    """The contents of a file, or of standard input for "-", unpacked if gzipped."""
    try:
        with _opened(path) as file:
            is_gzipped = hasattr(file, "peek") and file.peek(len(_GZIP)).startswith(_GZIP)
            source = gzip.GzipFile(fileobj=file) if is_gzipped else file
            while chunk := source.read(_CHUNK):
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read it: {cause}") from None


@contextmanager
def seekable(path: FileName, first: bytes, rest: Iterator[bytes]) -> Iterator[IO[bytes]]:
    """A file in which a library can seek: the file itself, or a copy if it is piped or gzipped."""
    if os.path.isfile(path):
        with open(path, "rb") as file:
            if file.read(_SIGNATURE) == first[:_SIGNATURE]:
                file.seek(0)
                yield file
                return
    with tempfile.TemporaryFile() as copy:
        copy.writelines(chain([first], rest))
        copy.seek(0)
        yield copy


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF as Windows-1252.

    Digits are the same in every code page, so a wrong guess can only garble a name.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


OR_WINDOWS = "hml-cp1252"  # the `errors` with which to decode so
codecs.register_error(OR_WINDOWS, _as_windows_text)


def _encoding(start: bytes) -> str:
    """The encoding of a text that starts so."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    # UTF-16 without its mark shows as a zero in every other byte.
    probe = start[:_PROBE]
    even_zeros = probe[0::2].count(0)
    odd_zeros = probe[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    pairs = len(probe) / 2
    if more > pairs / 2 and more > _LOPSIDED * fewer:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"


def _require_text(start: bytes, decoded: str) -> None:
    """Refuse a binary file, given its first chunk before and after decoding."""
    has_zeros = "\0" in decoded.rstrip("\0")  # at the end they are only padding
    if not has_zeros and not decoded.startswith(ZIP.decode()):
        return
    if start.startswith((ZIP, _OLD_OFFICE)):
        raise ValueError(
            "it is a spreadsheet or another binary archive; export the sheet of samples as CSV"
        )
    raise ValueError(
        "it is a binary file; export the waveform from the instrument's software as text (CSV), "
        "or save it as .npy, .npz, HDF5, or .mat"
    )


def _visible(text: str) -> str:
    """Text without byte-order marks (joined files have several), zero-width spaces or DOS's EOF."""
    return text.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "")


def _decoded(chunks: Iterable[bytes]) -> Iterator[str]:
    """The text of each chunk, with one kind of line end."""
    chunks = iter(chunks)
    start = next(chunks, b"")
    characters = codecs.getincrementaldecoder(_encoding(start))(errors=OR_WINDOWS)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    text = decoder.decode(start)
    _require_text(start, text)
    yield _visible(text)
    for chunk in chunks:
        yield _visible(decoder.decode(chunk))
    yield decoder.decode(b"", final=True)


def _piece_length(text: str, line: int) -> int:
    """Where to cut: after the last whole line, or between two cells if the first is too long."""
    line_end = text.find("\n")
    first_length = line_end if line_end >= 0 else len(text)
    if first_length <= limits.LINE:
        return text.rfind("\n") + 1
    near_limit = limits.LINE - limits.NUMBER
    last_separator = max(text.rfind(separator, near_limit, limits.LINE) for separator in " \t;")
    if last_separator < 0:  # a comma comes last, because it may be a decimal mark
        last_separator = text.rfind(",", 0, limits.LINE)
    if last_separator < 0:
        raise too_long(line)
    return last_separator + 1


def text_pieces(chunks: Iterable[bytes]) -> Iterator[Piece]:
    """Decode a stream, in bounded memory, and cut it where no number is split."""
    line = 1
    pending = ""
    for text in _decoded(chunks):
        pending += text
        cut = _piece_length(pending, line)
        if cut:
            yield Piece(line, pending[:cut])
            line += pending.count("\n", 0, cut)
            pending = pending[cut:]
    yield Piece(line, pending.rstrip("\0") + "\n")
