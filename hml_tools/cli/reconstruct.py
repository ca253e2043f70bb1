"""`hml reconstruct`: from files to the distribution."""

import json
from argparse import Namespace
from pathlib import Path

from hml_tools import limits, plots, report
from hml_tools.analysis import analyse, standard_error
from hml_tools.cli.console import Progress, emit
from hml_tools.cli.data import binning, check_flags, inputs, load
from hml_tools.output import check_target
from hml_tools.reading.streams import label


def run(settings: Namespace) -> int:
    decimals = (30 if settings.json else 6) if settings.digits is None else settings.digits
    limits.require("the number of digits", decimals, 1, limits.DIGITS)
    check_flags(settings)
    limits.require_matrix(settings.bins or 1, settings.cutoff or 0, decimals)
    standard_error(settings.eta, settings.eta_error)
    if settings.plot is not None:
        check_target(settings.plot, inputs(settings))
        plots.check_plot(settings.plot)
    digits = max(decimals, 30)  # JSON may need spare ones, to keep its certificate
    with Progress() as progress:
        data, calibration = load(settings, digits, progress)
        analysis = analyse(
            data,
            settings.eta,
            eta_error=settings.eta_error,
            calibration=calibration,
            cutoff=settings.cutoff,
            **binning(settings),
            method=settings.method,
            model=settings.model,
            digits=digits,
            intervals=settings.intervals,
            compare=settings.compare,
            progress=progress,
            warn=progress.warn,
        )
        if settings.plot:
            progress("drawing")
            others = len(settings.files) - 1
            title = Path(label(settings.files[0])).name + f" and {others} more" * bool(others)
            plots.plot_analysis(analysis, settings.plot, title=title)
        if settings.json:
            text = json.dumps(report.as_json(analysis, decimals), indent=2)
        else:
            text = report.as_text(analysis, decimals)
    emit([text, "\n"])
    return 0 if analysis.result.converged else 1
