"""Read an experiment's files, and pool them."""

import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import chain, pairwise
from statistics import fmean, median
from typing import IO

from hml_reference import Histogram
from hml_tools import phase
from hml_tools.aliases import FileName
from hml_tools.printing import short
from hml_tools.reading import npy
from hml_tools.reading.arrays import array_contents
from hml_tools.reading.bins import completed, ends_at_its_samples
from hml_tools.reading.containers import container_contents, opener
from hml_tools.reading.layout import TIMED_ROWS, Account, Block, Contents, Layout, NoSuchColumn
from hml_tools.reading.streams import byte_chunks, expand, in_file, label
from hml_tools.reading.text_files import text_contents
from hml_tools.samples import RAW_TRACES, Data, Part, Samples


def _contents(path: FileName, layout: Layout) -> Iterator[tuple[Account, Contents]]:
    """What a file holds: one thing, or one for each variable chosen."""
    chunks, account = byte_chunks(path), Account()
    first = next(chunks, b"")
    if lister := opener(first):
        with ExitStack() as stack:
            file: IO[bytes] | None = (
                stack.enter_context(open(path, "rb")) if os.path.isfile(path) else None
            )
            if not file or file.read(8) != first[:8]:  # a pipe, or gzipped: libraries must seek
                file = stack.enter_context(tempfile.TemporaryFile())
                file.writelines(chain([first], chunks))
            file.seek(0)
            yield from container_contents(file, lister, layout)
    elif layout.variable:
        raise NoSuchColumn("it has no variables: --variable is for .npz, .mat and HDF5 files")
    elif first.startswith(npy.MAGIC):
        yield account, array_contents(npy.parse(first, chunks), layout, account, {})
    else:
        yield account, text_contents(chain([first], chunks), layout, account)


def _traces(steps: list[float], refuse: bool) -> list[str]:
    """What the steps of a time column show: triggered segments restart it, or leave long pauses."""
    if 10 <= sum(step < 0 for step in steps) <= len(steps) / 4:
        found = f"its time or index keeps restarting, as in raw traces: {RAW_TRACES}"
        if refuse:
            raise ValueError(f"{found}; if every value is a run, say --holds samples")
        return [found]
    usual = median(steps[:1000] or [0])
    if usual > 0 and sum(step > 100 * usual for step in steps) >= 10:
        return [f"its times come in bursts; if those are raw traces, {RAW_TRACES}"]
    return []


class _Pool:
    """What has been read so far."""

    def __init__(self, layout: Layout, progress: Callable[[str], object]) -> None:
        self.layout, self.progress = layout, progress
        self.samples, self.parts, self.phased = Samples(), list[Part](), False
        self.tallies: list[Counter[int]] = []  # the phases of each part
        self.histograms: list[Histogram] = []
        self.unit_doubts: list[str] = []  # that phases in degrees were read as radians

    def add_histogram(self, histogram: Histogram, account: Account) -> str:
        if self.layout.phase_column:
            raise ValueError("it is a histogram, whose runs have no phases of their own")
        if self.layout.complete:
            histogram = completed(histogram)
        elif ends_at_its_samples(histogram):
            account.notes.append(
                "outside its range counts as not measured, which lets in high photon numbers; if "
                "no run fell there, say --complete"
            )
        self.histograms.append(histogram)
        if [row[:2] for row in histogram.bins] != [row[:2] for row in self.histograms[0].bins]:
            raise ValueError("its bins differ from the first file's, so the two cannot be pooled")
        return f"{short(histogram.runs)} counts in {len(histogram.bins)} bins"

    def add_samples(self, blocks: Iterator[Block], name: str, account: Account) -> str:
        layout, count, most, first, tally = self.layout, 0, 0.0, list[float](), Counter[int]()
        unit, steps = "deg" if layout.degrees else account.phase_unit, list[float]()
        for values, phases, times in blocks:
            angles = phase.angles(phases, unit)
            if layout.phase_column and len(angles) != len(values):
                raise ValueError("--phase-column needs the samples in a column beside it")
            cells = list(map(phase.cell_of, angles)) if layout.phase_column else None
            self.samples.add(values, len(self.parts) if cells is None else cells)
            tally.update(angles)
            self.phased |= bool(angles)
            most = max(most, phase.largest(phases, angles))
            steps += (b - a for a, b in pairwise(times[: max(TIMED_ROWS - count, 0)]))
            first += values[: 20_000 - len(first)]
            count += len(values)
            self.progress(f"reading: {len(self.samples):,} samples")
        if not count:
            raise ValueError("no data")
        if count == 1 and layout.row:
            raise ValueError(f"row {layout.row} is a single number; for a column, leave out --row")
        account.notes += _traces(steps, refuse=layout.holds != "samples" and not account.numbered)
        doubts = phase.degrees_doubt(most, unit)
        account.notes += doubts
        self.unit_doubts += [f"{name}: {doubt}" for doubt in doubts]
        self.tallies.append(tally or Counter({phase.UNKNOWN: count}))
        mean = fmean(first := [max(-1e100, min(x, 1e100)) for x in first])
        self.parts.append(Part(name, len(first), mean, fmean((x - mean) ** 2 for x in first)))
        return f"{count} samples"

    def phases(self) -> dict[int, float] | None:
        """The runs at each angle, each with the weight of its part."""
        total = defaultdict[int, float](float)
        for part, tally in enumerate(self.tallies):
            for angle, runs in tally.items():
                total[angle] += runs * self.samples.weights.get(part, 1)
        return dict(total) if self.phased else None

    def histogram(self) -> Histogram:
        """The sum of the histograms, each weighted as the samples of a file would be."""
        weights = [1 / each.runs if self.layout.phase_per_file else 1 for each in self.histograms]
        scale = len(weights) / sum(weights, Fraction(0))
        return Histogram(
            (*rows[0][:2], scale * sum(w * k for w, (*_, k) in zip(weights, rows)))
            for rows in zip(*(each.bins for each in self.histograms))
        )


def read(
    paths: FileName | Iterable[FileName],
    layout: Layout | None = None,
    *,
    progress: Callable[[str], object] = lambda text: None,
) -> Data:
    """Pool the samples, or the histograms, of some files or patterns. "-" is standard input."""
    layout = layout or Layout()
    pool, lines, warnings, seen, unit = _Pool(layout, progress), [], [], set(), None
    for path in expand([paths] if isinstance(paths, str | os.PathLike) else paths):
        with in_file(path):
            for account, contents in _contents(path, layout):
                name = label(path) + f", {account.variable}" * bool(account.variable)
                if (source := (os.path.realpath(path), account.variable)) in seen:
                    account.notes.append("it is named twice, so its runs count twice")
                seen.add(source)
                if isinstance(contents, Histogram):
                    what = pool.add_histogram(contents, account)
                else:
                    what = pool.add_samples(contents, name, account)
                if pool.histograms and pool.samples:
                    raise ValueError("samples and histograms cannot be pooled")
                own = None if account.unit in phase.TURNS else account.unit
                if own and (unit := unit or own) != own:
                    raise ValueError(f"it is in {own}, and cannot be pooled with values in {unit}")
                lines.append(f"{name}: {'; '.join([what, *account.how])}")
                warnings += [f"{name}: {note}" for note in account.notes]
    if not lines:
        raise ValueError("no data: no file was named")
    if layout.phase_per_file:
        if len(lines) < 2:
            raise ValueError("--phase-per-file needs several files, or several --variable")
        if len(lines) < phase.ENOUGH_STEPS and not pool.phased:
            warnings.append(phase.few_steps(len(lines)))
        if pool.samples:
            pool.samples = pool.samples.weighted(dict.fromkeys(pool.samples.sizes, 1))
        runs = pool.histogram().runs if pool.histograms else pool.samples.runs
        lines.append(
            f"weighted as {len(lines)} equally spaced phases: {float(runs):.0f} effective runs"
        )
    values = pool.histogram() if pool.histograms else pool.samples
    data = Data(values, tuple(lines), tuple(warnings), unit, pool.phases(), tuple(pool.parts))
    return phase.evened(data, pool.unit_doubts) if layout.phase_column else data
