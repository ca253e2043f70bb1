"""Each of these flags has its effect when it is typed, and not only as a keyword in Python."""

from pathlib import Path
from statistics import stdev

import pytest
from support import python

from hml_reference import simulate

PHOTON = list(simulate("fock", runs=300))
VACUUM = list(simulate("fock", mean=0, runs=300, seed=1))


def test_row_chooses_the_row_of_samples(hml, save):
    rows = [" ".join(map(str, row)) for row in (VACUUM, PHOTON)]
    file = save("\n".join(rows))
    means = [hml("reconstruct", file, "--row", row, "--json").json["mean"] for row in (1, 2)]
    assert means == pytest.approx([0, 1], abs=0.15)


def test_skip_passes_over_lines_that_look_like_samples(hml, save):
    file = save("\n".join(map(str, PHOTON)))
    assert hml("reconstruct", file, "--skip", 7, "--json").json["runs"] == 293


def test_vacuum_column_calibrates_on_another_column_of_the_same_file(hml, save):
    file = save("".join(f"{3 * x},{3 * v}\n" for x, v in zip(PHOTON, VACUUM)))
    flags = ["--column", 1, "--vacuum", file, "--vacuum-column", 2, "--json"]
    gain = hml("reconstruct", file, *flags).json["calibration"]["gain"]
    assert gain == pytest.approx(0.5**0.5 / (3 * stdev(VACUUM)))


def test_output_writes_what_would_have_been_printed(hml):
    printed = hml("simulate", "fock", "--runs", 50).out
    assert hml("simulate", "fock", "--runs", 50, "--output", "saved.csv").out == ""
    assert Path("saved.csv").read_text() == printed


@pytest.mark.parametrize(("flag", "added"), [("--large", "cutoff-140"), ("--hard", "underflow")])
def test_large_and_hard_add_their_problems(hml, flag, added):
    def ids(*flags):
        found = hml("conform", "--stage", "matrix", "--json", *flags, "--", *python("pass"))
        return {case["id"] for case in found.json["cases"]}

    assert added in ids(flag) - ids()


def test_timeout_sets_the_seconds_allowed(hml):
    sleeper = python("import time; time.sleep(99)")
    found = hml("conform", "--problem", "cutoff-0", "--timeout", "0.25", "--", *sleeper)
    assert "no answer within 0.25 s" in found.out
