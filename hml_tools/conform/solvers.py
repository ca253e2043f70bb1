"""Get an answer out of someone's program or function, whatever it does instead."""

import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import IO, Any

from hml_reference import exact, in_order
from hml_tools import limits
from hml_tools.conform.problems import Problem
from hml_tools.histograms import in_floats
from hml_tools.printing import shown

_MOST_BYTES = 10**7


class NoAnswer(Exception):
    """A crash, or garbage."""


class TimedOut(BaseException):
    """A hang. Like Ctrl-C, it passes through a solver's own `except Exception`."""


def _wait(process: subprocess.Popen[bytes], outputs: list[IO[bytes]], timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while process.poll() is None:
        if time.monotonic() > deadline:
            raise TimedOut
        if sum(os.fstat(file.fileno()).st_size for file in outputs) > _MOST_BYTES:
            raise NoAnswer(f"it printed more than {_MOST_BYTES} bytes")
        time.sleep(0.005)


def from_program(command: Sequence[str], problem: Problem, timeout: float) -> list[Any]:
    """What a program prints. Files serve as its streams, so that none can fill up and block."""
    with ExitStack() as stack:
        given, out, err = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        given.write(problem.text().encode())
        given.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=given, stdout=out, stderr=err, start_new_session=True
            )
        except OSError as error:
            name = str(command[0])
            here = f" (for the file in this folder, write ./{name})" * (name in os.listdir())
            raise ValueError(f"cannot start {shown(name)}: {error.strerror}{here}") from None
        try:
            _wait(process, [out, err], timeout)
        finally:
            with suppress(OSError, AttributeError):  # and what it started; Windows has no groups
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
        out.seek(0)
        err.seek(max(err.seek(0, 2) - 1000, 0))
        printed, complaint = (
            file.read(_MOST_BYTES).decode(errors="replace") for file in (out, err)
        )
    if status := process.returncode:
        how = f"it failed with exit status {status}"
        if status < 0:
            how = f"it crashed with signal {-status} ({signal.strsignal(-status)})"
        last = complaint.strip().splitlines()[-1:]
        raise NoAnswer(how + "".join(f": {shown(line, 200)}" for line in last))
    words = re.findall(r"[^\s,;\[\]\ufeff]+", printed)
    if len(words) > 10 * (limits.CUTOFF + 1) or max(map(len, words), default=0) > limits.NUMBER:
        raise NoAnswer(f"it printed far too much, starting {shown(printed)}")
    try:
        return [exact(re.sub("[dD]", "e", word)) for word in words]
    except ValueError:
        raise NoAnswer(
            f"it printed something other than finite numbers: {shown(printed, 100)}"
        ) from None


@contextmanager
def _alarm(timeout: float) -> Iterator[None]:
    """Raise TimedOut in the block, where Python can: in the main thread, and not on Windows."""
    if (
        not hasattr(signal, "setitimer")
        or threading.current_thread() is not threading.main_thread()
    ):
        yield
        return

    def ring(*_: object) -> None:
        raise TimedOut

    handler, timer = (
        signal.signal(signal.SIGALRM, ring),
        signal.setitimer(signal.ITIMER_REAL, timeout),
    )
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
            return list(islice(in_order(found, "its answer"), 10 * (limits.CUTOFF + 1)))
    except (Exception, SystemExit) as error:
        raise NoAnswer(f"it raised {type(error).__name__}: {shown(str(error), 200)}") from None
