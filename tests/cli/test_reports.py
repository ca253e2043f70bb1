"""The command's text, JSON and pictures, when they are asked for from Python."""

from dataclasses import replace

import pytest
from support import KNOWN, ROOT, known_histogram

from hml_reference import unpickle
from hml_tools.analysis import analyse
from hml_tools.plots import plot_analysis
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


def labels(analysis):
    """What the legends of a plot say."""
    figure = plot_analysis(analysis)
    return [label for axes in figure.axes for label in axes.get_legend_handles_labels()[1]]


def of_version_1_0():
    pickled = ROOT / "tests" / "released" / "pickles" / "1.0-mpmath-1.3.pickle"
    return unpickle(pickled.read_bytes())["analysis"]


@pytest.mark.parametrize("make", [of_version_1_0, lambda: replace(DOUBTFUL, total_intervals=None)])
def test_counting_intervals_are_not_called_totals(make):
    analysis = make()
    assert "95% interval, counting only" in labels(analysis)
    assert "95% interval, total" not in labels(analysis)
    assert "counting noise alone" in as_text(analysis)
    assert "total" not in as_text(analysis)


def test_total_intervals_are_called_totals():
    assert "95% interval, total" in labels(DOUBTFUL)
    assert "The intervals are totals" in as_text(DOUBTFUL)
    assert "counting noise alone" not in as_text(DOUBTFUL)
