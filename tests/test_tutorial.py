"""The tutorial's lines of plotting. Its other examples run as doctests."""

import re

import matplotlib
from support import ROOT

from hml_reference import Histogram, photon_distribution


def test_the_plotting_lines_draw_the_histogram_and_the_distribution(monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    names = {"data": Histogram.from_samples([0.0]), "estimate": [0.05] * 20}
    names["truth"] = photon_distribution("squeezed", cutoff=19)
    text = (ROOT / "tutorial.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"```python\n((?:import|plt).*?)```", text, re.DOTALL)), names)
    axes = names["plt"].gca()
    assert (len(axes.patches), len(axes.lines)) == (1 + 20, 1)
