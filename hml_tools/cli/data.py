"""What `reconstruct` and `check` share: from their flags to the data and the calibration."""

import os
import re
from argparse import Namespace
from contextlib import suppress
from dataclasses import fields, replace

from hml_reference import Histogram, efficiency
from hml_tools._common import limits
from hml_tools._common.aliases import Reporter
from hml_tools.binning.unbinned import refuse_binning
from hml_tools.calibration import VACUUM_AMONG_SIGNAL, Calibration, from_vacuum, from_variance
from hml_tools.reading import Data, Layout, read
from hml_tools.reading.layout import NoSuchColumn
from hml_tools.reading.streams import expand


def inputs(settings: Namespace) -> list[str]:
    """Every file that will be read."""
    paths = [*settings.files, *settings.vacuum]
    if settings.command == "check":
        paths.append(settings.candidate)
    return paths


def check_flags(settings: Namespace) -> None:
    """Spell out patterns, and refuse what can be refused before a long file is read."""
    efficiency(settings.eta)
    limits.require("the cut-off", settings.cutoff or 0, 0, limits.CUTOFF)
    if settings.bins is not None:
        limits.require("the number of bins", settings.bins, 1, limits.BINS)
    if settings.vacuum and settings.vacuum_variance is not None:
        raise ValueError("give --vacuum or --vacuum-variance, not both")
    if _vacuum_has_own_place(settings) and not settings.vacuum:
        raise ValueError("--vacuum-column and --vacuum-variable need --vacuum")
    if settings.unbinned:
        refuse_binning(
            bins=settings.bins,
            range=settings.range,
            exclude=settings.exclude,
            model_paper=settings.model == "paper",
            complete=settings.complete,
            holds_histogram=settings.holds == "histogram",
            compare=getattr(settings, "compare", False),
        )
    settings.files = expand(settings.files)
    settings.vacuum = expand(settings.vacuum)
    if inputs(settings).count("-") > 1:
        raise ValueError("standard input can be read only once")


def load(settings: Namespace, digits: int, progress: Reporter) -> tuple[Data, Calibration]:
    """Read the signal and the vacuum."""
    layout_flags = {field.name: getattr(settings, field.name) for field in fields(Layout)}
    layout = Layout(**layout_flags)
    calibration = Calibration()
    if settings.vacuum_variance is not None:
        calibration = from_variance(settings.vacuum_variance, digits=digits)
    data = read(settings.files, layout, progress=progress)
    if settings.vacuum:
        vacuum = _read_vacuum(settings, layout, progress)
        if _are_the_same(vacuum, data):
            vacuum = _named_vacuum(settings, layout, progress) or vacuum
        calibration = from_vacuum(vacuum).for_unit(data.unit)
        if _are_the_same(vacuum, data):
            data = _calibrated_on_itself(data, calibration, layout)
        else:
            data = _with_vacuum_notes(data, vacuum, settings)
    if settings.offset is not None:
        calibration = calibration.with_offset(settings.offset)
    return data, calibration


def _vacuum_has_own_place(settings: Namespace) -> bool:
    """Whether the vacuum has a column or a variable of its own, and so may share a file."""
    return settings.vacuum_column is not None or bool(settings.vacuum_variable)


def _read_vacuum(settings: Namespace, signal_layout: Layout, progress: Reporter) -> Data:
    """The vacuum trace, read as the data were. A bare trace may not need all of their flags."""
    layout = replace(signal_layout, phase_column=None, phase_per_file=False)
    if settings.vacuum_column is not None:
        layout = replace(layout, column=settings.vacuum_column, row=None)
    if settings.vacuum_variable:
        layout = replace(layout, variable=settings.vacuum_variable)
    try:
        return read(settings.vacuum, layout, progress=progress, vacuum=True)
    except NoSuchColumn:
        if not _can_be_read_again(settings.vacuum):
            raise
        bare = replace(layout, column=settings.vacuum_column, variable=settings.vacuum_variable)
        return read(settings.vacuum, bare, progress=progress, vacuum=True)


def _can_be_read_again(paths: list[str]) -> bool:
    """Whether all are regular files. A pipe can be read only once."""
    return all(os.path.isfile(path) for path in paths)


def _are_the_same(vacuum: Data, data: Data) -> bool:
    """Whether a vacuum trace holds the signal's own values, under whatever name."""
    if isinstance(data.values, Histogram):
        return vacuum.values == data.values
    return _summaries(vacuum) == _summaries(data)


def _summaries(data: Data) -> set[tuple[int, float, float]]:
    """What tells apart the values of the files and arrays that were read."""
    return {(part.runs, part.mean, part.variance) for part in data.parts}


def _named_vacuum(settings: Namespace, signal_layout: Layout, progress: Reporter) -> Data | None:
    """The array that is named as a vacuum, for when the signal's --variable led to the signal."""
    took_signals_variable = settings.variable and not _vacuum_has_own_place(settings)
    if took_signals_variable and _can_be_read_again(settings.vacuum):
        with suppress(ValueError):  # no one array stands out
            return _read_vacuum(settings, replace(signal_layout, variable=()), progress)
    return None


def _calibrated_on_itself(data: Data, calibration: Calibration, layout: Layout) -> Data:
    """A refusal, unless this may be a deliberate trial of a whole file that passes for vacuum."""
    fault = (
        "the vacuum trace holds the very same values as the signal, which makes any light look "
        "like the vacuum. Name another file, or say where in this one the vacuum is, with "
        "--vacuum-column or --vacuum-variable"
    )
    if layout.variable or layout.column or layout.row or calibration.warnings:
        raise ValueError(fault)
    return replace(data, warnings=(*data.warnings, fault))


def _with_vacuum_notes(data: Data, vacuum: Data, settings: Namespace) -> Data:
    """The signal, with a record of the vacuum's files, and a warning if one is among its own."""
    misplaced = [] if _is_another_array(vacuum, data, settings) else _misplaced(settings)
    vacuum_lines = [f"vacuum trace {line}" for line in vacuum.read]
    data = replace(data, read=(*data.read, *vacuum_lines))
    if not misplaced:
        return data
    warning = f"{', '.join(misplaced)}: named like the vacuum trace{VACUUM_AMONG_SIGNAL}"
    # Without its parts, the files' variances cannot bring the same warning a second time.
    return replace(data, warnings=(*data.warnings, warning), parts=())


def _is_another_array(vacuum: Data, data: Data, settings: Namespace) -> bool:
    """Whether the vacuum comes from the signal's own files, but from other arrays in them."""
    if _real_paths(settings.files) != _real_paths(settings.vacuum):
        return False
    return _summaries(data).isdisjoint(_summaries(vacuum))


def _real_paths(paths: list[str]) -> set[str]:
    """The files that these paths lead to, however they are spelled."""
    return {os.path.realpath(path) for path in paths}


def _misplaced(settings: Namespace) -> list[str]:
    """The signal files that are a vacuum file, or are numbered like one while others are not."""
    if _vacuum_has_own_place(settings):
        return []
    vacuum_series = {_series(path) for path in settings.vacuum}
    alike = [path for path in settings.files if _series(path) in vacuum_series]
    if len(alike) == len(settings.files):  # all are of one series, so the names tell nothing
        alike = []
    vacuum_files = _real_paths(settings.vacuum)
    return [
        path for path in settings.files if path in alike or os.path.realpath(path) in vacuum_files
    ]


def _series(path: str) -> str:
    """What is left of a name without its numbers, so that dark_1 and dark_12 are alike."""
    return re.sub(r"\d+", "0", path)
