"""The command `hml`: start a command, and turn whatever stops it into one line and a status.

Each command is the module of its name, whose `run` takes the settings and returns the status.
"""

import sys
from collections.abc import Sequence
from importlib import import_module


def main(words: Sequence[str] | None = None) -> int:
    """Run `hml` with these arguments, and return its exit status."""
    try:
        # Imported here, so that Ctrl-C during start-up is as quiet as later on.
        from hml_tools.cli import arguments, console

        try:
            settings = arguments.parse(sys.argv[1:] if words is None else words)
            status: int = import_module(f"{__name__}.{settings.command}").run(settings)
            return status
        except (ValueError, OSError) as error:
            console.tell("error", str(error))
        except ArithmeticError as error:
            console.tell("error", f"the data hold numbers too large or small to analyse ({error})")
        except MemoryError:
            console.tell("error", "out of memory: use fewer bins or digits, or a lower cut-off")
        return 2
    except KeyboardInterrupt:
        print("hml: interrupted", file=sys.stderr)
        return 130
