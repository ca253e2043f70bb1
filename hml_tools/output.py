"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hml_tools.aliases import FileName


def check_target(path: FileName, inputs: Iterable[FileName] = ()) -> None:
    """Refuse, before any work, a file that could not or must not be written."""
    if any(_is_input(path, source) for source in inputs):
        raise ValueError(f"{path} is an input, and will not be overwritten")
    obstacle = _obstacle(path)
    if obstacle:
        raise ValueError(f"cannot write {path}: {obstacle}")


def _is_input(path: FileName, source: FileName) -> bool:
    """Whether two names stand for one file. The source "-" is standard input."""
    try:
        source_status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(source_status, os.stat(path))
    except (OSError, AttributeError):  # one of the two is not a file at all
        return False


def _obstacle(path: FileName) -> str | None:
    """Why `write_whole` would fail, as far as can be known beforehand."""
    target = Path(os.path.realpath(path))
    exists = os.path.exists(path)
    if target.is_dir():
        return "it is a folder"
    if not exists and not target.parent.is_dir():
        return "its folder does not exist"
    if not os.access(path if exists else target.parent, os.W_OK):
        return "permission denied"
    return None


def write_whole(path: FileName, chunks: Iterable[bytes]) -> None:
    """Write a file, so that a failure or Ctrl-C leaves what was there."""
    try:
        if _is_device_or_pipe(path):
            with open(path, "wb") as stream:
                stream.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(path)), chunks)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _is_device_or_pipe(path: FileName) -> bool:
    """Whether something is there that must be written into, and cannot be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    """Write a draft beside the target, then give it the target's name in one step."""
    draft = target.with_name(f".hml-{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
