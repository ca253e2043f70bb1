"""Draw every figure in docs/figures: python docs/make_figures.py (needs the extra `plot`)."""

import math
import random
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, SupportsFloat

import hml_reference as hml
from hml_tools.analysis import analyse
from hml_tools.calibration import from_vacuum
from hml_tools.histograms import finite_bins, in_floats
from hml_tools.intervals import profile_intervals
from hml_tools.linear import least_squares, pattern_estimate
from hml_tools.plots import (
    ACCENT,
    INK,
    PALE,
    draw_histogram,
    drawing,
    photon_axis,
    plot_analysis,
)

FOLDER = Path(__file__).parent / "figures"
POINTS = [i / 32 for i in range(-160, 161)]  # values of x, from -5 to 5

# The paper's settings.
ETA = "0.85"
RUNS = 100_000
CUTOFF = 19

Point = tuple[float, float]


def squeezed(runs: int = RUNS) -> hml.Histogram:
    """The paper's squeezed vacuum, simulated."""
    return hml.Histogram.from_samples(hml.simulate("squeezed", eta=ETA, runs=runs))


def floats(values: Iterable[SupportsFloat]) -> list[float]:
    """Numbers as matplotlib wants them."""
    return [float(value) for value in values]


def draw_truth(axes: Any, cutoff: int) -> None:
    """The squeezed vacuum's true distribution, as bars."""
    truth = hml.photon_distribution("squeezed", cutoff=cutoff)
    axes.bar(range(cutoff + 1), floats(truth), color=PALE, label="truth")
    axes.axhline(0, color=INK, linewidth=0.6)
    photon_axis(axes)


def draw_arrow(axes: Any, start: Point, end: Point, colour: str, width: float) -> None:
    """A beam of light or a current."""
    style = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)


def detector(figure: Any) -> None:
    """A sketch of a homodyne detector, with its mirror at the origin."""
    axes = figure.subplots()
    axes.set(xlim=(-4.6, 7.6), ylim=(-2.3, 2.6), aspect="equal")
    axes.axis("off")
    draw_arrow(axes, (-3, 0), (-0.08, 0), ACCENT, width=1)  # the signal
    draw_arrow(axes, (0, -1.7), (0, -0.08), ACCENT, width=3.5)  # the laser
    draw_arrow(axes, (0, 0), (0, 1.6), ACCENT, width=2.4)  # the two mixed beams
    draw_arrow(axes, (0, 0), (1.6, 0), ACCENT, width=2.4)
    axes.plot([-0.55, 0.55], [-0.55, 0.55], color=INK, linewidth=3)  # the mirror
    axes.plot([0, 3.8, 3.8], [1.85, 1.85, 0], color=INK, linewidth=1)  # a wire from each photodiode
    axes.plot([1.85, 3.8], [0, 0], color=INK, linewidth=1)
    axes.plot([0, 1.85], [1.85, 0], "s", color=PALE, markeredgecolor=INK, markersize=20)
    axes.text(3.8, 0, "$-$", ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"})
    draw_arrow(axes, (4.1, 0), (5.2, 0), INK, width=1)  # the difference of the currents
    for x, y, text, side in [
        (-3.1, 0, "signal", "right"),
        (0, -2.0, r"strong laser, with phase $\theta$", "center"),
        (-0.35, 0.5, "half-silvered mirror", "right"),
        (-0.45, 1.85, "photodiode", "right"),
        (1.85, -0.6, "photodiode", "center"),
        (5.3, 0, "one number $x$\nfor each run", "left"),
    ]:
        axes.text(x, y, text, ha=side, va="center")


def fock_densities(figure: Any) -> None:
    """A_n(x) for three photon numbers, each at three efficiencies."""
    panels = figure.subplots(1, 3, sharey=True)
    for n, axes in zip((0, 1, 4), panels):
        for eta, line, colour in [("1", "-", INK), (ETA, "--", ACCENT), ("0.5", ":", INK)]:
            curve = floats(hml.kernel(n, x, eta, digits=5) for x in POINTS)
            axes.plot(POINTS, curve, line, color=colour, label=rf"$\eta$ = {eta}")
        axes.set(title=f"$n$ = {n}", xlabel="quadrature $x$", ylim=(0, 0.62))
    panels[0].set_ylabel("density $A_n(x)$")
    panels[-1].legend()


def squeezed_deviation(theta: float) -> float:
    """The standard deviation of x at one phase, for the paper's squeezed vacuum after its loss."""
    stretch = 1 + math.sqrt(2)  # e^r, where sinh(r)^2 is the mean of one photon
    variance = ((stretch * math.cos(theta)) ** 2 + (math.sin(theta) / stretch) ** 2) / 2
    eta = float(ETA)
    return math.sqrt(eta * variance + (1 - eta) / 2)


def experiment(figure: Any) -> None:
    """Single runs against their phase, beside the histogram that forgets it."""
    runs, average = figure.subplots(1, 2)
    rng = random.Random(0)
    phases = [2 * math.pi * rng.random() for _ in range(2500)]
    outcomes = [rng.gauss(0, squeezed_deviation(theta)) for theta in phases]
    runs.plot(phases, outcomes, ".", color=INK, markersize=1.5)
    runs.set(xlabel=r"phase $\theta$ (rad)", ylabel="quadrature $x$", title="Each run has a phase")

    draw_histogram(average, finite_bins(in_floats(squeezed())), RUNS)
    truth = hml.photon_distribution("squeezed", cutoff=30)
    curve = floats(hml.density(truth, x, ETA, digits=5) for x in POINTS)
    average.plot(POINTS, curve, color=INK, linewidth=1.2, label="Eq. (1)")
    average.set(title="but only the histogram is kept", ylim=(0, None))
    average.legend()


def inversion(figure: Any) -> None:
    """The two linear estimates and the likeliest one, from the same data."""
    data = squeezed()
    shown = 13  # photon numbers
    panels = figure.subplots(1, 3, sharey=True)
    rivals = {"Pattern functions": pattern_estimate, "Least squares": least_squares}
    for axes, (title, estimator) in zip(panels, rivals.items()):
        found = estimator(data, ETA, cutoff=CUTOFF)
        rho = floats(found.rho[:shown])
        errors = floats(found.errors[:shown])
        axes.errorbar(range(shown), rho, errors, fmt="o", color=INK, ms=3, label="estimate ± s.e.")
        axes.set_title(title)
    best = hml.reconstruct(data, ETA, cutoff=CUTOFF)
    panels[-1].plot(floats(best.rho[:shown]), "o", color=INK, ms=3, label="estimate")
    panels[-1].set_title("Maximum likelihood")
    for axes in panels:
        draw_truth(axes, cutoff=shown - 1)
        axes.label_outer()
    panels[0].legend(loc="lower left")


def simplex(figure: Any) -> None:
    """The first moves of Nelder and Mead's search, over the contours of its cost."""
    N = 1000
    data = hml.Histogram.from_samples(hml.simulate([0.3, 0.7], runs=N), bins=20)
    bins = finite_bins(data.bins)
    A = hml.A_matrix(bins, eta=1, K=1)
    k = [int(count) for _, _, count in bins]

    def cost(y: list[float]) -> float:
        return -(hml.L(y, A, k) - N * (y[0] ** 2 + y[1] ** 2))

    simplices: list[list[list[float]]] = []
    found = hml.nelder_mead(cost, [1.1, 0.15], step=0.15, restarts=0, watch=simplices.append)

    axes = figure.subplots()
    grid = [0.02 + i / 70 for i in range(100)]
    heights = [[cost([y_0, y_1]) - found.value for y_0 in grid] for y_1 in grid]
    lines = axes.contour(grid, grid, heights, [10, 50, 150, 300, 600], colors="0.6", linewidths=0.7)
    axes.clabel(lines, fontsize=8, colors="0.3")

    quarter_turn = [i * math.pi / 100 for i in range(51)]
    cosines = [math.cos(angle) for angle in quarter_turn]
    sines = [math.sin(angle) for angle in quarter_turn]
    axes.plot(cosines, sines, "--", color=ACCENT, label="$y_0^2 + y_1^2 = 1$")

    for corners in simplices[:20]:
        axes.fill(*zip(*corners), facecolor="none", edgecolor=INK, linewidth=0.9)
    axes.fill(*zip(*simplices[0]), color=PALE, label="first simplex")
    axes.plot(*found.x, "*", color=ACCENT, markersize=10, label="most likely")
    axes.set(xlabel="$y_0$", ylabel="$y_1$", aspect="equal", xlim=(0, 1.4), ylim=(0, 1.4))
    axes.legend(loc="upper right", frameon=True, framealpha=1)


def slopes(figure: Any) -> None:
    """R_m - N at the maximum, and where a solver was stopped short of it."""
    data = squeezed()
    best = hml.reconstruct(data, ETA, cutoff=CUTOFF)
    early = hml.reconstruct(data, ETA, cutoff=CUTOFF, method="em", max_steps=300)

    def excess(result: hml.Result) -> list[float]:
        return floats(R_m - RUNS for R_m in hml.certificate(result.rho, data, ETA).R)

    axes = figure.subplots()
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.plot(excess(early), "x", color=ACCENT, label="a solver stopped early")
    at_best = excess(best)
    positive = [m for m, rho_m in enumerate(best.rho) if rho_m > 0]
    zero = [m for m, rho_m in enumerate(best.rho) if rho_m == 0]
    for photons, fill, where in [(positive, INK, r"$\rho_m > 0$"), (zero, "none", r"$\rho_m = 0$")]:
        heights = [at_best[m] for m in photons]
        axes.plot(photons, heights, "o", color=INK, mfc=fill, label=f"the maximum, where {where}")
    photon_axis(axes)
    axes.set_yscale("symlog", linthresh=10)
    axes.set(xlabel="photon number $m$", ylabel="$R_m - N$")
    figure.legend(loc="outside upper center", ncols=3)


def trust(figure: Any) -> None:
    """How the intervals shrink as the runs grow."""
    shown = 11  # photon numbers
    panels = figure.subplots(1, 3, sharey=True)
    for power, axes in zip((4, 5, 6), panels):
        result = hml.reconstruct(squeezed(runs=10**power), ETA, cutoff=CUTOFF)
        intervals = profile_intervals(result).rho or ()
        lows, highs = zip(*intervals[:shown])
        draw_truth(axes, cutoff=shown - 1)
        axes.vlines(range(shown), lows, highs, color=INK, label="95% interval")
        axes.plot(floats(result.rho[:shown]), "o", color=INK, ms=3, label="estimate")
        axes.set(title=f"$N = 10^{power}$", xlim=(0.5, 10.5), ylim=(-0.005, 0.25))
        axes.label_outer()
    panels[-1].legend()


def selected(figure: Any) -> None:
    """A histogram with a hole in it, and what each model makes of that."""
    shown = 9  # photon numbers
    bins = finite_bins(squeezed().bins)
    kept = hml.Histogram((left, right, k) for left, right, k in bins if right <= 0.5 or left >= 1.5)
    quadratures, photons = figure.subplots(1, 2)
    draw_histogram(quadratures, in_floats(kept), RUNS)
    quadratures.set_ylim(0, None)
    draw_truth(photons, cutoff=shown - 1)
    for model, marker, colour, label in [
        ("exact", "o", INK, "conditioned"),
        ("paper", "x", ACCENT, "Eq. (5) as it stands"),
    ]:
        result = hml.reconstruct(kept, ETA, cutoff=CUTOFF, model=model)
        photons.plot(floats(result.rho[:shown]), marker, color=colour, mfc="none", label=label)
    photons.legend()


def laboratory(path: Path) -> None:
    """A simulated single photon, in volts."""

    def volts(rho: list[float], runs: int, seed: int) -> list[float]:
        return [0.02 * x + 0.1 for x in hml.simulate(rho, eta="0.7", runs=runs, seed=seed)]

    vacuum = volts([1], runs=100_000, seed=1)
    signal = volts([0.15, 0.8, 0.05], runs=20_000, seed=0)
    analysis = analyse(signal, "0.7", eta_error="0.02", calibration=from_vacuum(vacuum))
    plot_analysis(analysis, path, title="signal.csv")


def main() -> None:
    """Draw each figure into the file that is named after its function."""
    demo = [sys.executable, "-m", "hml_tools", "demo", "--plot", str(FOLDER / "figure1.png")]
    subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)
    laboratory(FOLDER / "laboratory.png")
    for draw in detector, fock_densities, experiment, inversion, simplex, slopes, trust, selected:
        width, height = (4.8, 4.6) if draw is simplex else (8.5, 3.0)
        with drawing(FOLDER / f"{draw.__name__}.png", width, height, dpi=100) as figure:
            draw(figure)


if __name__ == "__main__":
    main()
