"""The command `hml`: start a command, and turn whatever stops it into one line and a status.

Each command is the module of its name, whose `run` takes the settings and returns the status.
The others are shared: arguments has the flags, data loads the files, and console does the printing.
"""

import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

_ERROR = 2
INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it


def main(words: Sequence[str] | None = None) -> int:
    """Run `hml` with these arguments, and return its exit status."""
    try:
        return _run(sys.argv[1:] if words is None else words)
    except KeyboardInterrupt:
        print("hml: interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(words: Sequence[str]) -> int:
    """Run the command that the words name, and report the cause of any failure."""
    # Imported here, so that Ctrl-C during start-up is as quiet as later on.
    from hml_tools.cli import arguments, console

    try:
        settings = arguments.parse(words)
        command = import_module(f"{__name__}.{settings.command}")
        status: int = command.run(settings)
        return status
    except Exception as error:
        if os.environ.get("HML_TRACEBACK", "0") not in ("", "0"):
            traceback.print_exc()
        console.print_message("error", _cause(error))
        return _ERROR


def _cause(error: Exception) -> str:
    """What to tell the user. Bad input is refused with a ValueError, so any other error is ours."""
    if isinstance(error, ValueError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory: use fewer bins or digits, or a lower cut-off"
    return (
        f"an unexpected {type(error).__name__} ({error}). This is a bug in hml. To see where it "
        "happened, run the command again with the environment variable HML_TRACEBACK=1"
    )
