"""From the units of a file to the paper's, in which the vacuum has mean 0 and variance 1/2."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import median

from hml_reference import Histogram, Number, exact, whole
from hml_tools import converter, limits
from hml_tools.correlation import Correlation, measure
from hml_tools.printing import short
from hml_tools.samples import Data, Part, Runs, Samples, as_data

__all__ = ["Calibration", "from_vacuum", "from_variance"]

VACUUM_AMONG_SIGNAL = (
    ", but pooled with the signal. --vacuum takes one name, and the shell puts any others among "
    "the signal files: quote the pattern, or repeat --vacuum (in one file: --vacuum-variable)"
)
_PREFIXES = {"n": -9, "u": -6, "m": -3, "": 0, "k": 3}


@dataclass(frozen=True)
class Calibration:
    """x = (value - offset) * gain. The default leaves values as they are."""

    offset: Fraction = Fraction(0)
    gain: Fraction = Fraction(1)
    runs: float = math.inf  # of the vacuum trace, which limit how well the two are known
    description: str = "values taken as they are"
    warnings: tuple[str, ...] = ()
    scaled: bool = False  # whether the gain comes from a trace or a stated variance
    unit: str | None = None  # of the vacuum trace
    correlation: Correlation | None = None  # between its runs

    def __post_init__(self) -> None:
        for name in ("offset", "gain"):
            object.__setattr__(self, name, exact(getattr(self, name), f"the {name}"))

    @property
    def scale_error(self) -> float:
        """The relative standard error of the gain."""
        return math.sqrt((self.correlation.of_squares if self.correlation else 1) / (2 * self.runs))

    def for_unit(self, unit: str | None) -> "Calibration":
        """The same calibration for values in another unit, such as V in place of mV."""
        if not unit or not self.unit or unit == self.unit:
            return self
        if unit[-1] != self.unit[-1]:
            raise ValueError(f"the signal is in {unit}, but the vacuum trace is in {self.unit}")
        factor = Fraction(10) ** (_PREFIXES[self.unit[:-1]] - _PREFIXES[unit[:-1]])
        text = f"{self.description}, converted from {self.unit} to {unit}"
        offset, gain = self.offset * factor, self.gain / factor
        return replace(self, offset=offset, gain=gain, unit=unit, description=text)

    def with_offset(self, offset: Number) -> "Calibration":
        """The same gain, where this value stands for x = 0."""
        if not abs(value := exact(offset, "the offset")) < limits.EDGE:
            raise ValueError(f"the offset must be within the limit of {limits.EDGE:g}")
        text = f"{self.description}; offset set to {short(value)}"
        return replace(self, offset=value, description=text)

    def to_x(self, value: Fraction | float) -> Fraction | float:
        """A value from the file, or an infinite edge, in the paper's units."""
        return value if abs(value) == math.inf else (exact(value) - self.offset) * self.gain

    def to_value(self, x: Fraction | float) -> float:
        """A finite x in the file's units."""
        return float(exact(x) / self.gain + self.offset)


def from_variance(variance: Number, *, digits: int = 30) -> Calibration:
    """Convert from a convention in which the vacuum has this variance, such as 1/4 or 1.

    The gain is a square root, and is kept far beyond the `digits` wanted of rho.
    """
    value = exact(variance, "the vacuum variance")
    if not 1 / limits.EDGE < value < limits.EDGE:
        raise ValueError(f"the vacuum variance must be a positive number, not {variance}")
    unit = 10 ** (2 * whole(digits, "digits", 1) + 20) * math.ceil(value)
    gain = Fraction(math.isqrt(int(unit**2 / (2 * value))), unit)
    description = f"converted from vacuum variance {short(value)}"
    return Calibration(gain=gain, description=description, scaled=True)


def _sample_moments(samples: Samples) -> tuple[float, float, list[float]]:
    """An origin, a unit, and the sums of powers 0 to 4 of the samples within ten sigma."""
    quartiles = [[block[len(block) * i // 4] for i in (1, 2, 3)] for block in samples.blocks()]
    origin = median(middle for _, middle, _ in quartiles)
    unit = median(high - low for low, _, high in quartiles) / 1.349
    reach = 10 * unit if unit and len(samples) >= 50 else limits.EDGE
    unit, sums = unit or 1.0, [0.0] * 5
    for block in samples.blocks():
        kept = block[bisect_left(block, origin - reach) : bisect_right(block, origin + reach)]
        scaled = [max(-1e50, min((value - origin) / unit, 1e50)) for value in kept]
        sums = [total + math.fsum([u**power for u in scaled]) for power, total in enumerate(sums)]
    return origin, unit, sums


def _histogram_moments(histogram: Histogram) -> tuple[float, float, list[float], float]:
    """The same from the finite bins, and their root-mean-square width."""
    bins = [(float(a + b) / 2, float(b - a), float(k)) for a, b, k in histogram.bins]
    bins = [(centre, width, k) for centre, width, k in bins if width < math.inf and k]
    if not bins:
        raise ValueError("the vacuum histogram has no counts in bins of finite width")
    origin, unit = bins[len(bins) // 2][0], bins[-1][0] - bins[0][0] or 1.0
    sums = [math.fsum(k * ((x - origin) / unit) ** power for x, _, k in bins) for power in range(5)]
    return origin, unit, sums, math.sqrt(sum(k * width**2 for _, width, k in bins) / sums[0])


def from_vacuum(vacuum: Runs) -> Calibration:
    """Take the offset and the scale from a trace recorded with the signal blocked."""
    vacuum = as_data(vacuum)
    values, warnings = vacuum.values, list(vacuum.warnings)
    if isinstance(values, Histogram):
        origin, unit, sums, step = _histogram_moments(values)
        total, where = float(values.runs), "in open-ended bins"
    else:
        origin, unit, sums = _sample_moments(values)
        step, total, where = converter.lattice(values).step, len(values), "beyond ten sigma"
        if converter.rails(values):
            warnings.append("the vacuum trace looks clipped, so the calibration is doubtful")
    runs = sums[0]
    _, m1, m2, m3, m4 = (power / (runs or 1) for power in sums)
    spread = m2 - m1**2
    # Rounding to a grid adds step^2 / 12, and the likelihood allows for the grid by itself.
    variance = spread * runs / (runs - 1) - (step / unit) ** 2 / 12 if runs >= 2 else 0
    if not (variance > 0 and 1 / limits.EDGE < unit < limits.EDGE):
        raise ValueError("the vacuum trace has no measurable spread, so it gives no calibration")
    if total - runs > 1e-9 * total:
        warnings.append(f"the calibration leaves out {total - runs:.6g} vacuum runs {where}")
    kurtosis = (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / spread**2
    if abs(kurtosis - 3) > max(0.1, 6 * math.sqrt(24 / runs)):
        warnings.append(
            f"the vacuum trace is not Gaussian (kurtosis {kurtosis:.2f}, not 3), so the "
            "calibration is doubtful: was the signal blocked, and is the trace unclipped?"
        )
    offset, sigma = origin + m1 * unit, math.sqrt(variance) * unit
    gain = math.sqrt(0.5) / sigma
    found = Calibration(
        Fraction(offset),
        Fraction(gain),
        runs,
        scaled=True,
        unit=vacuum.unit,
        correlation=measure(values, gain),
    )
    description = (
        f"calibrated on {runs:.0f} vacuum runs: offset {offset:.6g}, standard deviation "
        f"{sigma:.6g} +- {found.scale_error:.2%}"
    )
    spread = math.sqrt(found.correlation.of_values) if found.correlation else 1
    if odd := [part.name for part in vacuum.parts if _from_the_vacuum(part, found) > 5 * spread]:
        doubt = f"the vacuum files disagree in variance or offset: {odd[0]} is unlike their pool"
        warnings += [doubt] * (len(vacuum.parts) > 1)
    return replace(found, description=description, warnings=tuple(warnings))


def unit_warnings(data: Data, calibration: Calibration) -> list[str]:
    """Where the header or the first file shows that the calibration was given wrongly."""
    found, unscaled = [], calibration.gain == 1 and not calibration.scaled
    if data.unit == "SNU" and unscaled:
        found.append(
            "the header says shot-noise units, in which the vacuum usually has variance 1, but "
            "the values were taken to have 1/2: give --vacuum-variance 1"
        )
    elif data.unit and unscaled:
        found.append(f"the header says {data.unit}, but the values were taken for x: give --vacuum")
    if calibration.runs < math.inf and len(data.parts) > 1:
        first, last = (
            _from_the_vacuum(part, calibration) for part in (data.parts[0], data.parts[-1])
        )
        if first < 3.5 and last > 8 and not getattr(data.values, "weights", None):
            found.append(f"{data.parts[0].name} looks like the vacuum{VACUUM_AMONG_SIGNAL}")
    return found


def _from_the_vacuum(part: Part, calibration: Calibration) -> float:
    """The standard errors by which the mean of x differs from 0, or its variance from 1/2."""
    mean, gain = float(calibration.to_x(part.mean)), float(calibration.gain)
    error = math.sqrt(1 / part.runs + 2 * calibration.scale_error**2)
    return max(2 * abs(mean), abs(2 * part.variance * gain * gain - 1)) / (math.sqrt(2) * error)
