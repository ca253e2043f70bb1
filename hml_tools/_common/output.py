"""Write a file whole or not at all, and never over an input.

A name may stand for one of three things:

    a stream that we hold open, such as /dev/stdout   is written through, after what it has had
    a device or a pipe                                is opened and written into
    a regular file, or nothing yet                    is replaced by a finished draft

Two names stand for one file if they have the same inode, the number by which a drive knows a file.
But some Windows drives give 0 for every file, so an inode of 0 proves nothing.
"""

import errno
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from hml_tools._common.aliases import FileName

_ROOT = 0  # the superuser's id
_STANDARD_STREAMS = (1, 2)  # the descriptors of standard output and standard error
_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")
_MOST_LINKS = 40  # as many as Linux follows, and an end to a loop of them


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
        status = os.stat(path)
    except (OSError, AttributeError):  # one of the two is not a file at all
        return False
    if status.st_ino:
        return os.path.samestat(source_status, status)
    # With no inode to go by, take two files for one if they agree in size and in time of writing.
    # That may refuse an exact copy too, which is the safe way to err.
    return _size_and_time(source_status) == _size_and_time(status)


def _size_and_time(status: os.stat_result) -> tuple[int, int]:
    """What is the same under every name of a file, even on a drive that has no inodes."""
    return status.st_size, status.st_mtime_ns


def _obstacle(path: FileName) -> str | None:
    """Why `write_whole` would fail, as far as can be known beforehand."""
    descriptor = _own_descriptor(path)
    if descriptor is not None:
        return None if _takes_writes(descriptor) else "it is not open for writing"
    target = Path(os.path.realpath(path))
    exists = os.path.exists(path)
    if target.is_dir():
        return "it is a folder"
    if not exists and not target.parent.is_dir():
        return "its folder does not exist"
    if not os.access(path if exists else target.parent, os.W_OK):
        return "permission denied"
    if _is_device_or_pipe(path):
        return None
    return _obstacle_to_replacing(target)


def _obstacle_to_replacing(target: Path) -> str | None:
    """Why a draft could not be made beside a file, or could not take its name."""
    draft = _draft_beside(target)
    try:
        draft.touch(exist_ok=False)  # only a trial covers every reason that a system may have
        draft.unlink()
    except OSError as error:
        return f"a draft must be written first, and its folder takes no new file ({error.strerror})"
    if target.exists() and _is_kept_by_sticky_folder(target):
        return "it is another user's, in a sticky folder where only its owner may replace it"
    return None


def _is_kept_by_sticky_folder(target: Path) -> bool:
    """In a folder such as /tmp, only root, the file's owner and the folder's may replace a file."""
    folder = target.parent.stat()
    if not folder.st_mode & stat.S_ISVTX:
        return False
    return os.geteuid() not in (_ROOT, target.stat().st_uid, folder.st_uid)


def write_whole(path: FileName, chunks: Iterable[bytes]) -> None:
    """Write a file, so that a failure or Ctrl-C leaves what was there."""
    try:
        descriptor = _own_descriptor(path)
        if descriptor is not None:
            _write_through(descriptor, chunks)
        elif _is_device_or_pipe(path):
            with open(path, "wb") as stream:
                stream.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(path)), chunks)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


def _is_device_or_pipe(path: FileName) -> bool:
    """Whether something is there that must be written into, and cannot be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _draft_beside(target: Path) -> Path:
    """A fresh name in the target's folder, since a rename cannot cross file systems."""
    return target.with_name(f".hml-{secrets.token_hex(6)}.tmp")


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    """Write a draft beside the target, then give it the target's name in one step."""
    draft = _draft_beside(target)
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


# Streams that are already open --------------------------------------------------------------------


def _own_descriptor(path: FileName) -> int | None:
    """The stream that a path names, as /dev/fd/3 does, or the standard one that goes to its file.

    To replace that file, or to open it afresh, would lose whatever else the stream is given.
    """
    folders = {os.path.realpath(folder) for folder in _DESCRIPTOR_FOLDERS}
    for link in _links(path):
        folder, name = os.path.split(link)
        is_descriptor = re.fullmatch(r"[0-9]{1,9}", name)  # a longer number would not fit a C int
        if is_descriptor and os.path.realpath(folder) in folders:
            return int(name)
    for descriptor in _STANDARD_STREAMS:
        with suppress(OSError):  # the stream is closed, or there is no such file yet
            status = os.stat(path)
            if status.st_ino and os.path.samestat(os.fstat(descriptor), status):
                return descriptor
    return None


def _links(path: FileName) -> Iterator[str]:
    """A path, and then each one that it leads to. `realpath` would give only the last."""
    link = os.fspath(path)
    for _ in range(_MOST_LINKS):
        yield link
        if not os.path.islink(link):
            return
        link = os.path.join(os.path.dirname(link), os.readlink(link))


def _takes_writes(descriptor: int) -> bool:
    """Whether a stream is open for writing, which writing nothing to it shows."""
    try:
        os.write(descriptor, b"")
    except OSError as error:
        return error.errno != errno.EBADF
    return True


def _write_through(descriptor: int, chunks: Iterable[bytes]) -> None:
    """Write to an open stream, after anything that Python still holds for it, and leave it open."""
    for standard in (sys.stdout, sys.stderr):
        if standard is not None and not standard.closed:
            standard.flush()
    with open(descriptor, "wb", closefd=False) as stream:
        stream.writelines(chunks)
