"""Draw every figure in docs/figures: python docs/make_figures.py (needs the extra `plot`)."""

import math
import random
import subprocess
import sys
from pathlib import Path
from typing import Any

import hml_reference as hml
from hml_tools.analysis import analyse
from hml_tools.calibration import from_vacuum
from hml_tools.histograms import in_floats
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
ETA = "0.85"
POINTS = [i / 32 for i in range(-160, 161)]


def squeezed(runs: int = 100_000) -> hml.Histogram:
    return hml.Histogram.from_samples(hml.simulate("squeezed", eta=ETA, runs=runs))


def floats(values: Any) -> list[float]:
    return list(map(float, values))


def draw_truth(axes: Any, cutoff: int) -> None:
    truth = hml.photon_distribution("squeezed", cutoff=cutoff)
    axes.bar(range(cutoff + 1), floats(truth), color=PALE, label="truth")
    axes.axhline(0, color=INK, linewidth=0.6)
    photon_axis(axes)


def detector(figure: Any) -> None:
    axes = figure.subplots()
    axes.set(xlim=(-4.6, 7.6), ylim=(-2.3, 2.6), aspect="equal")
    axes.axis("off")

    def arrow(
        start: tuple[float, float], end: tuple[float, float], colour: str, width: float
    ) -> None:
        style = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=style)

    arrow((-3, 0), (-0.08, 0), ACCENT, 1)
    arrow((0, -1.7), (0, -0.08), ACCENT, 3.5)
    arrow((0, 0), (0, 1.6), ACCENT, 2.4)
    arrow((0, 0), (1.6, 0), ACCENT, 2.4)
    axes.plot([-0.55, 0.55], [-0.55, 0.55], color=INK, linewidth=3)
    axes.plot([0, 3.8, 3.8], [1.85, 1.85, 0], [1.85, 3.8], [0, 0], color=INK, linewidth=1)
    axes.plot([0, 1.85], [1.85, 0], "s", color=PALE, markeredgecolor=INK, markersize=20)
    axes.text(3.8, 0, "$-$", ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"})
    arrow((4.1, 0), (5.2, 0), INK, 1)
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
    for n, axes in zip((0, 1, 4), figure.subplots(1, 3, sharey=True)):
        for eta, line, colour in ("1", "-", INK), (ETA, "--", ACCENT), ("0.5", ":", INK):
            curve = [float(hml.kernel(n, x, eta, digits=5)) for x in POINTS]
            axes.plot(POINTS, curve, line, color=colour, label=rf"$\eta$ = {eta}")
        axes.set(title=f"$n$ = {n}", xlabel="quadrature $x$", ylim=(0, 0.62))
    figure.axes[0].set_ylabel("density $A_n(x)$")
    figure.axes[2].legend()


def experiment(figure: Any) -> None:
    runs, average = figure.subplots(1, 2)
    rng, stretch = random.Random(0), 1 + math.sqrt(2)
    phases = [2 * math.pi * rng.random() for _ in range(2500)]
    variances = [((stretch * math.cos(t)) ** 2 + (math.sin(t) / stretch) ** 2) / 2 for t in phases]
    outcomes = [rng.gauss(0, math.sqrt(0.85 * variance + 0.15 / 2)) for variance in variances]
    runs.plot(phases, outcomes, ".", color=INK, markersize=1.5)
    runs.set(xlabel=r"phase $\theta$ (rad)", ylabel="quadrature $x$", title="Each run has a phase")
    draw_histogram(average, in_floats(squeezed())[1:-1], 100_000)
    truth = hml.photon_distribution("squeezed", cutoff=30)
    curve = [float(hml.density(truth, x, ETA, digits=5)) for x in POINTS]
    average.plot(POINTS, curve, color=INK, linewidth=1.2, label="Eq. (1)")
    average.set(title="but only the histogram is kept", ylim=(0, None))
    average.legend()


def inversion(figure: Any) -> None:
    data, panels = squeezed(), figure.subplots(1, 3, sharey=True)
    rivals = {"Pattern functions": pattern_estimate, "Least squares": least_squares}
    for axes, (title, estimator) in zip(panels, rivals.items()):
        found = estimator(data, ETA, cutoff=19)
        values, errors = floats(found.rho[:13]), floats(found.errors[:13])
        axes.errorbar(range(13), values, errors, fmt="o", color=INK, ms=3, label="estimate ± s.e.")
        axes.set_title(title)
    best = hml.reconstruct(data, ETA, cutoff=19).rho[:13]
    panels[2].plot(floats(best), "o", color=INK, ms=3, label="estimate")
    panels[2].set_title("Maximum likelihood")
    for axes in panels:
        draw_truth(axes, 12)
        axes.label_outer()
    panels[0].legend(loc="lower left")


def simplex(figure: Any) -> None:
    data = hml.Histogram.from_samples(hml.simulate([0.3, 0.7], runs=1000), bins=20)
    bins = data.bins[1:-1]
    A, k = hml.A_matrix(bins, eta=1, K=1), [int(count) for _, _, count in bins]

    def cost(y: list[float]) -> float:
        return -(hml.L(y, A, k) - 1000 * (y[0] ** 2 + y[1] ** 2))

    path: list[list[list[float]]] = []
    found = hml.nelder_mead(cost, [1.1, 0.15], step=0.15, restarts=0, watch=path.append)
    axes, grid = figure.subplots(), [0.02 + i / 70 for i in range(100)]
    heights = [[cost([u, v]) - found.value for u in grid] for v in grid]
    lines = axes.contour(grid, grid, heights, [10, 50, 150, 300, 600], colors="0.6", linewidths=0.7)
    axes.clabel(lines, fontsize=8, colors="0.3")
    arc = [i * math.pi / 100 for i in range(51)]
    circle = [math.cos(t) for t in arc], [math.sin(t) for t in arc]
    axes.plot(*circle, "--", color=ACCENT, label="$y_0^2 + y_1^2 = 1$")
    for corners in path[:20]:
        axes.fill(*zip(*corners), facecolor="none", edgecolor=INK, linewidth=0.9)
    axes.fill(*zip(*path[0]), color=PALE, label="first simplex")
    axes.plot(*found.x, "*", color=ACCENT, markersize=10, label="most likely")
    axes.set(xlabel="$y_0$", ylabel="$y_1$", aspect="equal", xlim=(0, 1.4), ylim=(0, 1.4))
    axes.legend(loc="upper right", frameon=True, framealpha=1)


def slopes(figure: Any) -> None:
    data, axes = squeezed(), figure.subplots()
    best = hml.reconstruct(data, ETA, cutoff=19).rho
    early = hml.reconstruct(data, ETA, cutoff=19, method="em", max_steps=300).rho
    excess = [[float(R - 100_000) for R in hml.certificate(r, data, ETA).R] for r in (best, early)]
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.plot(excess[1], "x", color=ACCENT, label="a solver stopped early")
    for kept, fill, label in (True, INK, r"$\rho_m > 0$"), (False, "none", r"$\rho_m = 0$"):
        points = [(m, excess[0][m]) for m in range(20) if bool(best[m]) == kept]
        axes.plot(*zip(*points), "o", color=INK, mfc=fill, label=f"the maximum, where {label}")
    photon_axis(axes)
    axes.set_yscale("symlog", linthresh=10)
    axes.set(xlabel="photon number $m$", ylabel="$R_m - N$")
    figure.legend(loc="outside upper center", ncols=3)


def trust(figure: Any) -> None:
    for power, axes in zip((4, 5, 6), figure.subplots(1, 3, sharey=True)):
        result = hml.reconstruct(squeezed(10**power), ETA, cutoff=19)
        low, high = zip(*profile_intervals(result).rho[:11])
        draw_truth(axes, 10)
        axes.vlines(range(11), low, high, color=INK, label="95% interval")
        axes.plot(floats(result.rho[:11]), "o", color=INK, ms=3, label="estimate")
        axes.set(title=f"$N = 10^{power}$", xlim=(0.5, 10.5), ylim=(-0.005, 0.25))
        axes.label_outer()
    figure.axes[2].legend()


def selected(figure: Any) -> None:
    kept = hml.Histogram(b for b in squeezed().bins[1:-1] if b[1] <= 0.5 or b[0] >= 1.5)
    bins, axes = figure.subplots(1, 2)
    draw_histogram(bins, in_floats(kept), 100_000)
    bins.set_ylim(0, None)
    draw_truth(axes, 8)
    for model, marker, colour, label in [
        ("exact", "o", INK, "conditioned"),
        ("paper", "x", ACCENT, "Eq. (5) as it stands"),
    ]:
        rho = hml.reconstruct(kept, ETA, cutoff=19, model=model).rho[:9]
        axes.plot(floats(rho), marker, color=colour, mfc="none", label=label)
    axes.legend()


def laboratory(path: Path) -> None:
    """A simulated single photon, in volts."""

    def volts(rho: list[float], runs: int, seed: int) -> list[float]:
        return [0.02 * x + 0.1 for x in hml.simulate(rho, eta="0.7", runs=runs, seed=seed)]

    calibration, signal = from_vacuum(volts([1], 100_000, 1)), volts([0.15, 0.8, 0.05], 20_000, 0)
    analysis = analyse(signal, "0.7", eta_error="0.02", calibration=calibration)
    plot_analysis(analysis, path, title="signal.csv")


if __name__ == "__main__":
    demo = [sys.executable, "-m", "hml_tools", "demo", "--plot", str(FOLDER / "figure1.png")]
    subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)
    laboratory(FOLDER / "laboratory.png")
    for draw in detector, fock_densities, experiment, inversion, simplex, slopes, trust, selected:
        size = (4.8, 4.6) if draw is simplex else (8.5, 3.0)
        with drawing(FOLDER / f"{draw.__name__}.png", *size, dpi=100) as canvas:
            draw(canvas)
