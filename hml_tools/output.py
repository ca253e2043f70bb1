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
    target = Path(os.path.realpath(path))
    for source in inputs:
        with suppress(OSError, AttributeError):  # one of the two is not a file at all
            held = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
            if os.path.samestat(held, os.stat(path)):
                raise ValueError(f"{path} is an input, and will not be overwritten")
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not os.path.exists(path) and not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if not os.access(path if os.path.exists(path) else target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


def write_whole(path: FileName, chunks: Iterable[bytes]) -> None:
    """Write beside the file, then rename. A failure or Ctrl-C leaves what was there."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".hml-{secrets.token_hex(6)}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            with open(path, "wb") as stream:
                stream.writelines(chunks)
            return
        with open(draft, "xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
