"""Get an answer out of someone's program or function, whatever it does instead."""

import os
import re
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from hml_reference import exact, in_order
from hml_tools import limits
from hml_tools.conform.problems import Problem
from hml_tools.histograms import in_floats
from hml_tools.printing import shown

_MOST_BYTES = 10**7
_MOST_ENTRIES = 10 * (limits.CUTOFF + 1)  # far more than any answer has


class NoAnswer(Exception):
    """A crash, or garbage."""


class TimedOut(BaseException):
    """A hang. Like Ctrl-C, it passes through a solver's own `except Exception`."""


class _Outcome(NamedTuple):
    """What a program did."""

    status: int
    printed: str
    complaint: str  # the end of its standard error


def from_program(command: Sequence[str], problem: Problem, timeout: float) -> list[Any]:
    """The numbers that a program prints."""
    outcome = _run(command, problem.text(), timeout)
    if outcome.status:
        raise NoAnswer(_failure(outcome))
    return _numbers(outcome.printed)


def _run(command: Sequence[str], text: str, timeout: float) -> _Outcome:
    """Run a program on a text. Files serve as its streams, so that none can fill up and block."""
    with TemporaryFile() as given, TemporaryFile() as out, TemporaryFile() as err:
        given.write(text.encode())
        given.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=given, stdout=out, stderr=err, start_new_session=True
            )
        except OSError as error:
            raise _cannot_start(str(command[0]), error) from None
        try:
            _wait(process, [out, err], timeout)
        finally:
            _kill(process)
        return _Outcome(process.returncode, _last(out, _MOST_BYTES), _last(err, 1000))


def _cannot_start(name: str, error: OSError) -> ValueError:
    """The refusal of a command that is no program."""
    message = f"cannot start {shown(name)}: {error.strerror}"
    if name in os.listdir():
        message += f" (for the file in this folder, write ./{name})"
    return ValueError(message)


def _wait(process: subprocess.Popen[bytes], outputs: list[IO[bytes]], timeout: float) -> None:
    """Wait until a program ends, or has used up its time or its room."""
    deadline = time.monotonic() + timeout
    while process.poll() is None:
        if time.monotonic() > deadline:
            raise TimedOut
        if sum(os.fstat(file.fileno()).st_size for file in outputs) > _MOST_BYTES:
            raise NoAnswer(f"it printed more than {_MOST_BYTES} bytes")
        time.sleep(0.005)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a program, and whatever it has started."""
    with suppress(OSError, AttributeError):  # they may have ended, and Windows has no groups
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _last(file: IO[bytes], most: int) -> str:
    """The text of a file, or of its last so many bytes."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - most, 0))
    return file.read(most).decode(errors="replace")


def _failure(outcome: _Outcome) -> str:
    """How a program failed, with its last words."""
    if outcome.status < 0:
        number = -outcome.status
        how = f"it crashed with signal {number} ({signal.strsignal(number)})"
    else:
        how = f"it failed with exit status {outcome.status}"
    lines = outcome.complaint.strip().splitlines()
    return f"{how}: {shown(lines[-1], 200)}" if lines else how


def _numbers(printed: str) -> list[Any]:
    """The numbers in a program's output, which must hold nothing else but brackets and commas."""
    words = re.findall(r"[^\s,;\[\]\ufeff]+", printed)
    if len(words) > _MOST_ENTRIES or any(len(word) > limits.NUMBER for word in words):
        raise NoAnswer(f"it printed far too much, starting {shown(printed)}")
    try:
        return [exact(re.sub("[dD]", "e", word)) for word in words]  # Fortran writes 1.0D-3
    except ValueError:
        found = shown(printed, 100)
        raise NoAnswer(f"it printed something other than finite numbers: {found}") from None


@contextmanager
def _alarm(timeout: float) -> Iterator[None]:
    """Raise TimedOut in the block, where Python can: in the main thread, and not on Windows."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not (in_main_thread and hasattr(signal, "setitimer")):
        yield
        return

    def ring(*_: object) -> None:
        raise TimedOut

    handler = signal.signal(signal.SIGALRM, ring)
    timer = signal.setitimer(signal.ITIMER_REAL, timeout)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


def from_function(solver: Callable[..., Any], problem: Problem, timeout: float) -> list[Any]:
    """What solver(bins, eta, cutoff) returns."""
    try:
        with _alarm(timeout):
            found = solver(in_floats(problem.histogram), float(problem.eta), problem.cutoff)
            return list(islice(in_order(found, "its answer"), _MOST_ENTRIES))
    except (Exception, SystemExit) as error:
        raise NoAnswer(f"it raised {type(error).__name__}: {shown(str(error), 200)}") from None
