"""Pictures of results. matplotlib is imported only when one is drawn."""

import importlib
import io
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hml_reference import Result
from hml_tools.aliases import FileName
from hml_tools.analysis import Analysis
from hml_tools.diagnostics import expected_counts
from hml_tools.histograms import in_floats
from hml_tools.output import write_whole
from hml_tools.printing import printable, short

__all__ = ["plot_analysis"]

_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE = {
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hml",
    "font.size": 10,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
INK, PALE, ACCENT = "#14233c", "#b9cbe3", "#b4441e"  # three that also differ in grey


def _import_matplotlib() -> None:
    """We draw without a backend, but matplotlib refuses to load if MPLBACKEND names one it lacks.

    That is what a command meets when it is started from a notebook in another environment.
    """
    try:
        try:
            importlib.import_module("matplotlib")
        except ValueError:
            for name in [name for name in sys.modules if name.startswith("matplotlib.")]:
                del sys.modules[name]  # what the failed import left behind
            backend = os.environ.pop("MPLBACKEND", "")
            try:
                importlib.import_module("matplotlib")
            finally:
                os.environ["MPLBACKEND"] = backend
    except ImportError:
        raise ValueError(
            "plots need matplotlib: run pip install matplotlib, or pip install '.[plot]' "
            "in the hml-reference folder"
        ) from None


def check_plot(path: FileName | None) -> str:
    """The format of a picture. Refuses, before any work, one that cannot be drawn."""
    if (kind := Path(path or "shown.png").suffix.lower().removeprefix(".")) not in _UNDATED:
        raise ValueError(f"the plot's name must end in .png, .svg or .pdf, not {path}")
    _import_matplotlib()
    return kind


@contextmanager
def drawing(path: FileName | None, width: float, height: float, dpi: int = 130) -> Iterator[Any]:
    """A figure, of a size in inches, that is saved when the block ends, if there is a path."""
    kind = check_plot(path)
    from matplotlib import style
    from matplotlib.figure import Figure

    def picture() -> bytes:
        figure.savefig(stream := io.BytesIO(), format=kind, dpi=dpi, metadata=_UNDATED[kind])
        return stream.getvalue()

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a file name in another script
        yield (figure := Figure(figsize=(width, height), layout="constrained"))
        if path is None:  # a notebook shows a figure by itself only once pyplot has been used
            vars(figure)["_repr_png_"] = picture
        else:
            write_whole(path, [picture()])


def photon_axis(axes: Any) -> None:
    """Label axes that show a photon number distribution."""
    axes.set(xlabel="photon number $n$", ylabel=r"probability $\rho_n$")
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])


def draw_histogram(axes: Any, bins: Sequence[tuple[float, float, float]], runs: float) -> None:
    """Finite bins as a probability density. A gap between bins stays blank."""
    x = [edge for a, b, _ in bins for edge in (a, a, b, b)]
    y = [h for a, b, k in bins for h in (0, k / runs / (b - a), k / runs / (b - a), 0)]
    axes.fill_between(x, y, color=PALE, linewidth=0, label="data")
    axes.set(xlabel="quadrature $x$", ylabel="probability density")


def _draw_fit(fit: Any, residuals: Any, result: Result) -> None:
    runs, everything = float(result.histogram.runs), in_floats(result.histogram)
    cells = [
        (*b, e) for b, e in zip(everything, expected_counts(result)) if 0 < b[1] - b[0] < math.inf
    ]
    draw_histogram(fit, [cell[:3] for cell in cells], runs)
    x, curve = [], []
    for i, (a, b, _, expected) in enumerate(cells):
        if i and cells[i - 1][1] != a:  # lift the pen over a gap
            x.append(a)
            curve.append(math.nan)
        x.append((a + b) / 2)
        curve.append(expected / runs / (b - a))
    fit.plot(x, curve, color=INK, linewidth=1.2, label="fit")
    fit.set(xlabel="", ylim=(0, None))
    fit.tick_params(labelbottom=False)
    fit.legend()
    # Deviance residuals stay near a standard normal in sparse bins, where (k - e) / sqrt(e) do not.
    deviances = [
        2 * (k * math.log(k / max(e, 1e-250)) - k + e) if k else 2 * e for *_, k, e in cells
    ]
    signed = [math.copysign(math.sqrt(abs(d)), k - e) for d, (*_, k, e) in zip(deviances, cells)]
    residuals.axhspan(-2, 2, color=PALE, alpha=0.5, linewidth=0)
    residuals.plot([(a + b) / 2 for a, b, *_ in cells], signed, ".", color=INK, markersize=4)
    residuals.set(xlabel="quadrature $x$ (vacuum variance 1/2)", ylabel=r"residual / $\sigma$")
    if outside := sum(k for a, b, k in everything if b - a == math.inf):
        fit.set_title(f"not drawn: {outside:.6g} run(s) in open-ended bins", fontsize=8, loc="left")


def _draw_rho(axes: Any, result: Result, analysis: Analysis | None) -> None:
    rho, rivals = list(map(float, result.rho)), analysis.comparison if analysis else {}
    photons, top = range(len(rho)), max(rho)
    axes.bar(photons, rho, color=PALE, label="maximum likelihood")
    if intervals := analysis and (analysis.total_intervals or analysis.intervals):
        low, high = zip(*intervals.rho)
        lengths = [
            [max(r - a, 0) for r, a in zip(rho, low)],
            [max(b - r, 0) for r, b in zip(rho, high)],
        ]
        cap, top = min(3, 60 / len(rho)), max(high)
        axes.errorbar(
            photons, rho, lengths, fmt="none", color=INK, capsize=cap, label="95% interval, total"
        )
    styles = [(-0.25, "s", ACCENT), (0.25, "^", "#5c7a5c")]
    for (name, rival), (shift, marker, colour) in zip(rivals.items(), styles):
        if rival:
            axes.errorbar(
                [n + shift for n in photons],
                list(map(float, rival.rho)),
                list(map(float, rival.errors)),
                fmt=marker,
                color=colour,
                markersize=3.5,
                linewidth=0.8,
                label=f"{name.replace('_', ' ')} ± s.e.",
            )
    photon_axis(axes)
    axes.axhline(0, color=INK, linewidth=0.6)
    bottom, ceiling = axes.get_ylim()
    if bottom < -0.6 * top or ceiling > 1.5 * top:  # keep the estimate itself in view
        axes.set_ylim(max(bottom, -0.6 * top), min(ceiling, 1.5 * top))
        axes.set_title("some linear estimates run off the scale", fontsize=8, loc="left")
    if rivals:  # the error bars leave no room inside
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=4)
    else:
        axes.legend()


def plot_analysis(
    analysis: Analysis | Result, path: FileName | None = None, *, title: str = ""
) -> Any:
    """The histogram with its fit and residuals, and rho with its intervals.

    Returns the matplotlib figure, and with a path also saves it, as PNG, SVG or PDF.
    """
    result, more = (analysis, None) if isinstance(analysis, Result) else (analysis.result, analysis)
    with drawing(path, 10, 4.6) as figure:
        axes = figure.subplot_mosaic([["fit", "rho"], ["residuals", "rho"]], height_ratios=[3, 1])
        axes["residuals"].sharex(axes["fit"])
        _draw_fit(axes["fit"], axes["residuals"], result)
        _draw_rho(axes["rho"], result, more)
        runs = result.histogram.runs
        facts = f"{round(runs) if runs > 100 else short(runs)} runs, eta = {short(result.eta)}"
        if more:
            facts += f" ± {more.eta_error:g}" * bool(more.eta_error)
            facts += f", {len(more.warnings)} warning(s)" * bool(more.warnings)
        figure.suptitle(f"{printable(title)}: {facts}" if title else facts, parse_math=False)
    return figure
