"""The command's text, JSON and pictures, when they are asked for from Python."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from support import KNOWN, ROOT, known_histogram

from hml_reference import unpickle
from hml_tools.analysis import analyse
from hml_tools.plots import plot_analysis
from hml_tools.report import as_json, as_text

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


@pytest.mark.parametrize("show", [as_text, as_json, plot_analysis])
@pytest.mark.parametrize("given", [None, "data.csv", [0.5, 0.5], {}, DOUBTFUL.result.histogram])
def test_the_wrong_kind_of_object_is_named(show, given):
    with pytest.raises(ValueError, match=f"Analysis.*not this {type(given).__name__}"):
        show(given)


@pytest.mark.parametrize("show", [as_text, as_json])
def test_a_result_is_the_wrong_kind_for_a_report(show):
    with pytest.raises(ValueError, match=r"analyse\(\) returns, not this Result"):
        show(DOUBTFUL.result)


@pytest.mark.parametrize("show", [as_text, as_json])
@pytest.mark.parametrize("decimals", [None, [6], 1.5])
def test_the_wrong_kind_of_decimals_is_named(show, decimals):
    with pytest.raises(ValueError, match="decimals"):
        show(DOUBTFUL, decimals)


@pytest.mark.parametrize("path", [0, 1, False, 2.5, b"p.png", ["p.png"], io.BytesIO()])
def test_the_wrong_kind_of_path_is_named(path):
    with pytest.raises(ValueError, match=f"path must be .* not this {type(path).__name__}"):
        plot_analysis(DOUBTFUL, path)


@pytest.mark.parametrize("title", [7, Path("data.csv")])
def test_the_wrong_kind_of_title_is_named(title):
    with pytest.raises(ValueError, match="title must be a str"):
        plot_analysis(DOUBTFUL, title=title)
