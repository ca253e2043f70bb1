"""`hml demo`: the paper's two experiments, as in its Figure 1."""

from argparse import Namespace
from itertools import count
from typing import Any, NamedTuple

from mpmath import mpf

from hml_reference import Histogram, Result, density, photon_distribution, reconstruct, simulate
from hml_tools._common.aliases import Reporter
from hml_tools._common.histograms import in_floats
from hml_tools._common.output import check_target
from hml_tools.cli.console import Progress, emit
from hml_tools.plots import INK, PALE, check_plot, draw_histogram, drawing, photon_axis
from hml_tools.report import BAR_LENGTH, bar, outcome, table

# The paper's settings. The rest of them are the defaults of `simulate` and `from_samples`.
_ETA = "0.85"
_CUTOFF = 19
_TITLES = {"coherent": "Coherent state", "squeezed": "Squeezed vacuum"}
_HEADING = (
    "Figure 1 of K. Banaszek, Phys. Rev. A 57, 5013 (1998): mean photon number 1,\n"
    f"eta = {_ETA}, 100000 runs, 100 bins on [-5, 5], cut-off {_CUTOFF}."
)


class _Experiment(NamedTuple):
    """A state's true distribution, and the estimate from its simulated runs."""

    title: str
    truth: list[mpf]
    result: Result


def run(settings: Namespace) -> int:
    """Do both experiments and print them. The status is 1 if a search did not converge."""
    if settings.plot is not None:
        check_target(settings.plot)
        check_plot(settings.plot)
    with Progress() as progress:
        experiments = [_experiment(state, settings.seed, progress) for state in _TITLES]
        if settings.plot:
            progress("drawing")
            _plot(experiments, settings.plot)
    paragraphs = [_HEADING, *(_beside_truth(experiment) for experiment in experiments)]
    emit(["\n\n".join(paragraphs), "\n"])
    return 0 if all(experiment.result.converged for experiment in experiments) else 1


def _experiment(state: str, seed: int, progress: Reporter) -> _Experiment:
    """Simulate and reconstruct a state, with the paper's settings, model and solver."""
    title = _TITLES[state]
    progress(f"{title}: simulating")
    histogram = Histogram.from_samples(simulate(state, eta=_ETA, seed=seed))
    moves = count(1)
    result = reconstruct(
        histogram,
        _ETA,
        cutoff=_CUTOFF,
        method="nelder-mead",
        model="paper",
        progress=lambda: progress(f"{title}: simplex move {next(moves)}"),
    )
    return _Experiment(title, photon_distribution(state, cutoff=_CUTOFF), result)


def _beside_truth(experiment: _Experiment) -> str:
    """A table of the estimate and the truth, as numbers and as bars."""
    result = experiment.result
    longest = max(*experiment.truth, *result.rho)
    width = BAR_LENGTH + 2  # the two bars share the last column, since only that one is flush left
    rows = [["n", "estimate", "truth", "estimate".ljust(width) + "truth"]]
    for n, (estimate, truth) in enumerate(zip(result.rho, experiment.truth)):
        bars = bar(estimate, longest).ljust(width) + bar(truth, longest)
        rows.append([str(n), f"{float(estimate):.4f}", f"{float(truth):.4f}", bars])
    heading = f"{experiment.title}, {result.histogram.runs} runs in the bins"
    return "\n".join([heading, *table(rows), outcome(result)])


def _plot(experiments: list[_Experiment], path: str) -> None:
    """The paper's four panels, with a column for each experiment."""
    with drawing(path, width=8.5, height=5.4, dpi=110) as figure:
        upper_row, lower_row = figure.subplots(2, 2)
        for experiment, upper, lower in zip(experiments, upper_row, lower_row):
            _draw_quadratures(upper, experiment)
            _draw_photons(lower, experiment)


def _draw_quadratures(axes: Any, experiment: _Experiment) -> None:
    """The histogram, under the density of the true state."""
    result = experiment.result
    draw_histogram(axes, in_floats(result.histogram), float(result.histogram.runs))
    points = [i / 16 for i in range(-80, 81)]  # from -5 to 5
    curve = [float(density(experiment.truth, x, result.eta, digits=5)) for x in points]
    axes.plot(points, curve, color=INK, linewidth=1.2, label="theory")
    axes.set(title=experiment.title, xlim=(-5, 5), ylim=(0, None))
    axes.legend()


def _draw_photons(axes: Any, experiment: _Experiment) -> None:
    """The estimate as circles, over the truth as bars."""
    truth = [float(rho_n) for rho_n in experiment.truth]
    estimate = [float(rho_n) for rho_n in experiment.result.rho]
    photons = range(len(truth))
    axes.bar(photons, truth, color=PALE, label="truth")
    axes.plot(photons, estimate, "o", color=INK, mfc="none", clip_on=False, label="estimate")
    photon_axis(axes)
    axes.legend()
