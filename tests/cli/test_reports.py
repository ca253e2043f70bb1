"""The command's text, JSON and pictures, when they are asked for from Python."""

from dataclasses import replace

from support import KNOWN, known_histogram

from hml_tools.analysis import analyse
from hml_tools.report import as_text

DOUBTFUL = analyse(known_histogram("coherent.csv"), cutoff=1, intervals=True)


def test_the_text_holds_the_warnings_themselves():
    assert len(DOUBTFUL.warnings) > 1
    *_, last_paragraph = as_text(DOUBTFUL).split("\n\n")
    assert last_paragraph.splitlines() == [f"warning: {text}" for text in DOUBTFUL.warnings]
    assert "standard error stream" not in as_text(DOUBTFUL)
    assert "warning" not in as_text(replace(DOUBTFUL, warnings=()))
    assert as_text(replace(DOUBTFUL, warnings=("a\nb.csv",))).endswith("warning: a\\nb.csv")


def test_the_command_tells_the_warnings_once_and_points_to_them(hml):
    found = hml("reconstruct", KNOWN / "coherent.csv", "--cutoff", 1)
    count = len(DOUBTFUL.warnings)
    assert found.out.endswith(f"\n\n{count} warning(s): see the standard error stream.\n")
    for warning in DOUBTFUL.warnings:
        assert warning in found.err
        assert warning not in found.out
