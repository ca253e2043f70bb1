"""`hml demo`: the paper's two experiments, as in its Figure 1."""

from argparse import Namespace
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from mpmath import mpf

from hml_reference import Histogram, Result, density, photon_distribution, reconstruct, simulate
from hml_tools.cli.console import Progress, emit
from hml_tools.histograms import in_floats
from hml_tools.output import check_target
from hml_tools.plots import INK, PALE, check_plot, draw_histogram, drawing, photon_axis
from hml_tools.report import bar, outcome, table


class Experiment(NamedTuple):
    title: str
    truth: list[mpf]
    result: Result


def experiments(
    seed: int = 0, progress: Callable[[str], object] = lambda text: None
) -> list[Experiment]:
    """Simulate and reconstruct both states, with the paper's settings, model and solver."""

    def one(state: str, title: str) -> Experiment:
        progress(f"{title}: simulating")
        histogram, steps = Histogram.from_samples(simulate(state, eta="0.85", seed=seed)), count(1)
        result = reconstruct(
            histogram,
            "0.85",
            cutoff=19,
            method="nelder-mead",
            model="paper",
            progress=lambda: progress(f"{title}: simplex move {next(steps)}"),
        )
        return Experiment(title, photon_distribution(state, cutoff=19), result)

    return [one("coherent", "Coherent state"), one("squeezed", "Squeezed vacuum")]


def as_text(found: list[Experiment]) -> str:
    """Each estimate beside the truth."""
    lines = [
        "Figure 1 of K. Banaszek, Phys. Rev. A 57, 5013 (1998): mean photon number 1,",
        "eta = 0.85, 100000 runs, 100 bins on [-5, 5], cut-off 19.",
    ]
    for title, truth, result in found:
        top, rows = max(*truth, *result.rho), [["n", "estimate", "truth", f"{'estimate':26}truth"]]
        for n, (a, b) in enumerate(zip(result.rho, truth)):
            rows.append(
                [str(n), f"{float(a):.4f}", f"{float(b):.4f}", f"{bar(a, top):26}{bar(b, top)}"]
            )
        lines += [
            "",
            f"{title}, {result.histogram.runs} runs in the bins",
            *table(rows),
            outcome(result),
        ]
    return "\n".join(lines)


def _plot(found: list[Experiment], path: str) -> None:
    """The paper's four panels."""
    points = [i / 16 for i in range(-80, 81)]
    with drawing(path, 8.5, 5.4, 110) as figure:
        for (title, truth, result), (top, bottom) in zip(found, figure.subplots(2, 2).T):
            draw_histogram(top, in_floats(result.histogram), float(result.histogram.runs))
            curve = [float(density(truth, x, result.eta, digits=5)) for x in points]
            top.plot(points, curve, color=INK, linewidth=1.2, label="theory")
            top.set(title=title, xlim=(-5, 5), ylim=(0, None))
            photons = range(len(truth))
            bottom.bar(photons, list(map(float, truth)), color=PALE, label="truth")
            estimate = list(map(float, result.rho))
            bottom.plot(
                photons, estimate, "o", color=INK, mfc="none", clip_on=False, label="estimate"
            )
            photon_axis(bottom)
            top.legend()
            bottom.legend()


def run(settings: Namespace) -> int:
    if settings.plot is not None:
        check_target(settings.plot)
        check_plot(settings.plot)
    with Progress() as progress:
        found = experiments(settings.seed, progress)
        if settings.plot:
            progress("drawing")
            _plot(found, settings.plot)
    emit([as_text(found), "\n"])
    return 0 if all(experiment.result.converged for experiment in found) else 1
