"""What `reconstruct` and `check` share: from their flags to the data and the calibration."""

import os
import re
from argparse import Namespace
from dataclasses import fields, replace
from typing import Any

from hml_reference import efficiency
from hml_tools import limits
from hml_tools.calibration import VACUUM_AMONG_SIGNAL, Calibration, from_vacuum, from_variance
from hml_tools.cli.console import Progress
from hml_tools.reading import Data, Layout, read
from hml_tools.reading.layout import NoSuchColumn
from hml_tools.reading.streams import expand


def inputs(settings: Namespace) -> list[str]:
    """Every file that will be read."""
    return [
        *settings.files,
        *settings.vacuum,
        *filter(None, [getattr(settings, "candidate", None)]),
    ]


def check_flags(settings: Namespace) -> None:
    """Spell out patterns, and refuse what can be refused before a long file is read."""
    efficiency(settings.eta)
    limits.require("the cut-off", settings.cutoff or 0, 0, limits.CUTOFF)
    if settings.bins is not None:
        limits.require("the number of bins", settings.bins, 1, limits.BINS)
    if settings.vacuum and settings.vacuum_variance is not None:
        raise ValueError("give --vacuum or --vacuum-variance, not both")
    if (settings.vacuum_column is not None or settings.vacuum_variable) and not settings.vacuum:
        raise ValueError("--vacuum-column and --vacuum-variable need --vacuum")
    settings.files, settings.vacuum = expand(settings.files), expand(settings.vacuum)
    if inputs(settings).count("-") > 1:
        raise ValueError("standard input can be read only once")


def binning(settings: Namespace) -> dict[str, Any]:
    return {"bins": settings.bins, "span": settings.range, "exclude": settings.exclude or ()}


def _vacuum(settings: Namespace, layout: Layout, progress: Progress) -> Data:
    """The vacuum trace, read as the data were. A bare trace may not need all of their flags."""
    layout = replace(layout, phase_column=None, phase_per_file=False)
    if settings.vacuum_column is not None:
        layout = replace(layout, column=settings.vacuum_column, row=None)
    layout = replace(layout, variable=settings.vacuum_variable or layout.variable)
    try:
        return read(settings.vacuum, layout, progress=progress)
    except NoSuchColumn:
        if not all(map(os.path.isfile, settings.vacuum)):  # a pipe cannot be read again
            raise
        bare = replace(layout, column=settings.vacuum_column, variable=settings.vacuum_variable)
        return read(settings.vacuum, bare, progress=progress)


def _misplaced(settings: Namespace) -> list[str]:
    """The signal files that are a vacuum file, or are numbered like one while others are not."""
    if settings.vacuum_column is not None or settings.vacuum_variable:
        return []
    stems = {path: re.sub(r"\d+", "0", path) for path in [*settings.files, *settings.vacuum]}
    alike = [path for path in settings.files if stems[path] in map(stems.get, settings.vacuum)]
    same = set(map(os.path.realpath, settings.vacuum))
    if len(alike) == len(settings.files):
        alike = []
    return [path for path in settings.files if path in alike or os.path.realpath(path) in same]


def load(settings: Namespace, digits: int, progress: Progress) -> tuple[Data, Calibration]:
    """Read the signal and the vacuum."""
    layout = Layout(**{field.name: getattr(settings, field.name) for field in fields(Layout)})
    calibration = Calibration()
    if settings.vacuum_variance is not None:
        calibration = from_variance(settings.vacuum_variance, digits=digits)
    data = read(settings.files, layout, progress=progress)
    if settings.vacuum:
        vacuum = _vacuum(settings, layout, progress)
        data = replace(data, read=(*data.read, *(f"vacuum trace {line}" for line in vacuum.read)))
        calibration = from_vacuum(vacuum).for_unit(data.unit)
        if misplaced := _misplaced(settings):
            warning = f"{', '.join(misplaced)}: named like the vacuum trace{VACUUM_AMONG_SIGNAL}"
            data = replace(data, warnings=(*data.warnings, warning), parts=())
    if settings.offset is not None:
        calibration = calibration.with_offset(settings.offset)
    return data, calibration
