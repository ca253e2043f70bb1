"""The command line's flags and help."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from hml_tools import __version__, limits
from hml_tools.printing import shown
from hml_tools.reading.numerals import to_exact

_REPEATED: dict[str, Any] = {"action": "append", "default": []}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _decimal(text: str) -> str:
    """A decimal or a ratio, kept as typed once it is known to be of a sane size."""
    try:
        for part in text.split("/", 1):
            to_exact(part)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text.strip()


def _whole(text: str) -> int:
    """An integer, which may be written as 1e5."""
    try:
        if (number := to_exact(text)) % 1 == 0:
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{shown(text)} is not a whole number")


def _column(text: str) -> int | str:
    return int(text) if re.fullmatch(r"\s?-?[0-9]{1,9}", text) else text


def _add_bins(add: Any, default: str) -> None:
    add("--bins", type=_whole, metavar="B", help=f"number of bins (default: {default})")
    text = "span of the bins; what lies outside goes to one bin on each side"
    add("--range", type=_decimal, nargs=2, metavar=("LO", "HI"), help=text)


def _add_data(parser: argparse.ArgumentParser) -> None:
    """What `reconstruct` and `check` share: the data and the likelihood."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="samples or a histogram; - is standard input")
    add("--eta", type=_decimal, default="1", metavar="E", help="detection efficiency (default 1)")
    add("--model", choices=["exact", "paper"], default="exact", help="(default exact)")
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("units and bins (x has vacuum variance 1/2)").add_argument
    text = "take the offset and scale from this vacuum trace; may be repeated"
    add("--vacuum", metavar="FILE", **_REPEATED, help=text)
    add("--vacuum-column", type=_column, metavar="C", help="its column (default: as --column)")
    add("--vacuum-variable", metavar="NAME", **_REPEATED, help="its array (default: as --variable)")
    add("--vacuum-variance", type=_decimal, metavar="V", help="convert from 1/4, 1, ...")
    add(
        "--offset",
        type=_decimal,
        metavar="V",
        help="the value that stands for x = 0, in file units",
    )
    _add_bins(add, "from the data")
    text = "leave this stretch out; may be repeated"
    add("--exclude", type=_decimal, nargs=2, metavar=("LO", "HI"), action="append", help=text)
    add = parser.add_argument_group("an uneven phase").add_argument
    add("--phase-column", type=_column, metavar="C", help="weight the runs to make this phase even")
    add("--degrees", action="store_true", help="the phases are in degrees")
    text = "the files, or variables, are equally spaced phases: give each the same weight"
    add("--phase-per-file", action="store_true", help=text)
    add = parser.add_argument_group("settling an ambiguous file").add_argument
    text = "the array of a .npz, .mat or HDF5 file; may be repeated"
    add("--variable", metavar="NAME", **_REPEATED, help=text)
    add("--column", type=_column, metavar="C", help="a header name, or a number counted from 1")
    add("--row", type=_whole, metavar="R", help="the row of samples, counted from 1")
    text = "samples: in every cell, or in --column; histogram: centre,count or left,right,count"
    add("--holds", choices=["samples", "histogram"], help=text)
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--complete", action="store_true", help="no run fell outside the histogram's range")
    add("--skip", type=_whole, default=0, metavar="N", help="lines to pass over at the top")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hml",
        description="Photon number distributions from phase-averaged homodyne data.",
        epilog="Exit status: 0 done; 1 not converged, or a check failed; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hml {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    seed: dict[str, Any] = {"type": _whole, "default": 0, "metavar": "S", "help": "(default 0)"}
    plot: dict[str, Any] = {"metavar": "FILE", "help": "draw a .png, .svg or .pdf"}
    output: dict[str, Any] = {"metavar": "FILE", "help": "(default: standard output)"}

    add = command("demo", "reproduce the paper's Figure 1").add_argument
    add("--seed", **seed)
    add("--plot", **plot)

    add = command("simulate", "write the histogram of a simulated experiment").add_argument
    text = "coherent, squeezed, thermal, fock, or a list such as 0.5,0,0.5"
    add("state", metavar="STATE", help=text)
    add("--mean", type=_decimal, metavar="M", help="mean photon number (default 1)")
    add("--eta", type=_decimal, default="1", metavar="E", help="detection efficiency (default 1)")
    add("--runs", type=_whole, default=100_000, metavar="N", help="(default 100000)")
    add("--seed", **seed)
    add("--samples", action="store_true", help="write the samples instead, one on each line")
    _add_bins(add, "100 on [-5, 5], more for bright states")
    add("-o", "--output", **output)

    reconstruct = command("reconstruct", "estimate the photon number distribution")
    _add_data(reconstruct)
    add = reconstruct.add_argument
    add("--cutoff", type=_whole, metavar="K", help="highest photon number (default: from the data)")
    methods = ["newton", "nelder-mead", "em"]
    add("--method", choices=methods, default="newton", help="(default newton)")
    text = f"decimals of rho, up to {limits.DIGITS} (default 6, or 30 with --json)"
    add("--digits", type=_whole, metavar="D", help=text)
    add("--intervals", action="store_true", help="add 95%% profile-likelihood intervals")
    text = "one standard deviation of eta; implies --intervals"
    add("--eta-error", type=_decimal, default="0", metavar="SIGMA", help=text)
    add("--compare", action="store_true", help="add pattern functions and least squares")
    add("--plot", **plot)

    check = command("check", "judge someone's rho against the true maximum")
    _add_data(check)
    add = check.add_argument
    text = "rho_0..rho_K as a list of numbers, or the JSON of reconstruct"
    add("--candidate", required=True, metavar="RHO_FILE", help=text)
    text = "the largest gap that passes (default 0.01)"
    add("--tolerance", type=_decimal, default="0.01", metavar="T", help=text)
    text = "pass instead if no rho_n is further than this from the maximum"
    add("--within", type=_decimal, metavar="D", help=text)
    text = "the cut-off that was asked for (default: the candidate's length less one)"
    add("--cutoff", type=_whole, metavar="K", help=text)

    add = command("conform", "test a program on a set of problems").add_argument
    text = "after --; it reads `eta cutoff bins` and each `left right count`, and prints rho"
    add("program", nargs="*", metavar="COMMAND", help=text)
    add("--model", choices=["exact", "paper"], default="exact", help="(default exact)")
    add("--seed", **seed)
    add("--json", action="store_true", help="print one JSON object")
    add("--hard", action="store_true", help="add problems that doubles may not manage")
    add("--problem", metavar="ID", help="run only this one; with no COMMAND, print its input")
    add("--timeout", type=_decimal, default="20", metavar="T", help="seconds for each (default 20)")

    command("vectors", "write test vectors as JSON").add_argument("-o", "--output", **output)
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The command and its settings. A mistake raises ValueError."""
    # argparse takes -inf and -1e3 for flags, but not once a space is in front.
    negative = re.compile(r"-(inf|infinity|[.\d][-+.,/\de]*)", re.IGNORECASE)
    words, program = list(words), []
    if words[:1] == ["conform"] and "--" in words:  # the words of the command are passed as typed
        words, program = words[: words.index("--")], words[words.index("--") + 1 :]
    settings = _parser().parse_args([f" {w}" if negative.fullmatch(w) else w for w in words])
    if program:
        if settings.program:
            raise ValueError(f"{shown(settings.program[0])} stands before the -- of the command")
        settings.program = program
    return settings
