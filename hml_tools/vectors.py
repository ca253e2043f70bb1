"""Test vectors for an implementation in any language. docs/implementing.md has the format."""

from collections.abc import Iterable
from typing import Any

from mpmath import mpf

import hml_reference as hml
from hml_tools.printing import fixed, short, significant

__all__ = ["vectors"]

_DIGITS = 50
_WORKING = _DIGITS + 10  # so that the last digit is rounded the right way

_DOUBLES, _RESCALING, _MULTIPLE = "doubles", "rescaling", "multiple precision"
# What a careful program in doubles reaches, with a margin of a hundred or more.
_TOLERANCES = {"kernel": "1e-11", "bin_probability": "1e-10", "bin_matrix": "1e-10"}
_TOLERANCES |= {"log_likelihood": "1e-9", "maxima": "1e-6"}

# Released cases keep their place and their inputs: add new ones at the end of a list.
_KERNEL = {
    "vacuum": (0, "0", "1", _DOUBLES, "the vacuum at its peak"),
    "zero": (1, "0", "1", _DOUBLES, "an exact zero"),
    "one-photon": (1, "0.5", "0.85", _DOUBLES, "one photon"),
    "low-efficiency": (7, "-2.25", "0.05", _DOUBLES, "low efficiency, negative x"),
    "corner": (19, "4.95", "0.85", _DOUBLES, "the corner of the paper's matrix"),
    "n-100": (100, "3", "1", _DOUBLES, "H_n^2 is near 1e190"),
    "n-151": (151, "3", "1", _RESCALING, "2^n n! overflows a double"),
    "n-200": (200, "3", "0.85", _RESCALING, "H_n^2 overflows a double"),
    "n-1000": (
        1000,
        "40",
        "1",
        _RESCALING,
        "exp(-x^2/2) underflows a double, though the value is ordinary",
    ),
    "underflow": (5, "30", "0.5", _RESCALING, "the value underflows a double"),
    "near-zero": (2, "0.70710678118654752440", "1", _MULTIPLE, "beside a zero of H_2"),
    "filled-zero": (3, "0", "0.9", _DOUBLES, "loss fills in a zero"),
    "half-lost": (12, "1.7", "0.5", _DOUBLES, "half of the photons are lost"),
    "n-40": (40, "6.5", "0.7", _DOUBLES, "near the turning point, with loss"),
}
_BINS = {
    "central": (0, "-0.05", "0.05", "1", _DOUBLES, "a central bin"),
    "whole-line": (7, "-inf", "inf", "0.3", _DOUBLES, "the whole line"),
    "open-ended": (19, "5", "inf", "0.85", _DOUBLES, "an open-ended bin"),
    "n-60": (60, "-2.5", "-2.4", "0.6", _DOUBLES, "many photons"),
    "far": (3, "12", "12.1", "0.85", _DOUBLES, "a difference of erf values is 0 in doubles"),
    "tiny": (1, "-1e-12", "1e-12", "1", _MULTIPLE, "a tiny bin across a zero"),
    "underflow": (4, "40", "41", "0.85", _RESCALING, "the value underflows a double"),
    "across-zero": (5, "-0.7", "1.9", "0.6", _DOUBLES, "a wide bin across x = 0"),
    "left-tail": (2, "-inf", "-3.5", "0.4", _DOUBLES, "the left tail"),
}


def _text(value: mpf) -> str:
    return significant(value, _DIGITS)


def _problems() -> dict[str, tuple[Iterable[Any], str, int, str, str]]:
    """Bins, eta, cut-off, model, and what the case is for."""

    def simulated(state: Any, eta: str, runs: int, bins: int) -> Any:
        return hml.Histogram.from_samples(hml.simulate(state, eta=eta, runs=runs), bins=bins).bins

    paper, small = simulated("squeezed", "0.85", 100_000, 100), simulated("coherent", "1", 1000, 20)
    lossy, faint = (
        simulated([0.2, 0.5, 0.3], "0.6", 5000, 20),
        simulated("thermal", "0.05", 100_000, 30),
    )
    selected = [b for b in small if -3 <= b[0] < 0.5 or 1.5 <= b[0] < 4]
    stray = [*small[:-1], (5, 40, 0), (40, 41, 1), (41, "inf", 0)]
    huge = [(a, b, k * 10**9) for a, b, k in small]
    holed = [b for b in lossy if -2 <= b[0] < 0 or b[0] >= 1]
    return {
        "small": (small, "1", 4, "exact", "small enough to debug by eye"),
        "small-paper": (small, "1", 4, "paper", "the same to the letter of the paper"),
        "squeezed": (paper, "0.85", 19, "exact", "the paper's squeezed vacuum"),
        "squeezed-paper": (
            paper,
            "0.85",
            19,
            "paper",
            "the paper's squeezed vacuum, to the letter",
        ),
        "selected": (selected, "1", 4, "exact", "selected bins need the conditioning"),
        "stray": (stray, "1", 6, "exact", "one count whose probability underflows a double"),
        "huge": (huge, "1", 6, "exact", "1e12 runs: a double cannot resolve L to 1e-4"),
        "ill-conditioned": (faint, "0.05", 10, "exact", "ill-conditioned"),
        "lossy": (lossy, "0.6", 3, "exact", "small, with loss"),
        "lossy-paper": (lossy, "0.6", 3, "paper", "small, with loss, to the letter of the paper"),
        "lossy-selected": (holed, "0.6", 3, "exact", "selected bins, with loss"),
    }


def vectors() -> dict[str, Any]:
    """The contents of the file that `hml vectors` writes."""
    found: dict[str, Any] = {"format": 1, "digits": _DIGITS} | {kind: [] for kind in _TOLERANCES}

    def add(kind: str, name: str, needs: str, **case: Any) -> None:
        found[kind].append(
            {"id": f"{kind}/{name}", "needs": needs, "tolerance": _TOLERANCES[kind]} | case
        )

    for name, (n, x, eta, needs, note) in _KERNEL.items():
        value = _text(hml.kernel(n, x, eta, digits=_WORKING))
        add("kernel", name, needs, note=note, n=n, x=x, eta=eta, value=value)
    for name, (n, left, right, eta, needs, note) in _BINS.items():
        value = _text(hml.bin_probability(n, left, right, eta, digits=_WORKING))
        add(
            "bin_probability",
            name,
            needs,
            note=note,
            n=n,
            left=left,
            right=right,
            eta=eta,
            value=value,
        )
    for name, (rows, eta, cutoff, model, note) in _problems().items():
        # Print the inputs first, and compute from what was printed.
        bins = [list(map(short, row)) for row in hml.Histogram(rows).bins]
        bins = [row for row in bins if model == "exact" or not {"inf", "-inf"} & set(row)]
        case = {"note": note, "eta": eta, "cutoff": cutoff, "model": model, "bins": bins}
        problem, options = (hml.Histogram(bins), eta), dict[str, Any](model=model, digits=_WORKING)
        result = hml.reconstruct(*problem, cutoff=cutoff, **options)
        assert result.digits, f"a test vector must be proved: {note}"
        needs = _RESCALING if name == "stray" else _DOUBLES
        add(
            "bin_matrix",
            name,
            needs,
            **case,
            matrix=[list(map(_text, row)) for row in result.matrix],
        )
        trial = [f"{5 ** min(n + 1, cutoff)}e-{min(n + 1, cutoff)}" for n in range(cutoff + 1)]
        proof, value = (
            hml.certificate(trial, *problem, **options),
            hml.log_likelihood(trial, *problem, **options),
        )
        outputs = {"value": _text(value), "gap": _text(proof.gap), "R": list(map(_text, proof.R))}
        add("log_likelihood", name, needs, **case, rho=trial, **outputs)
        outputs = {
            "rho": [fixed(rho_n, _DIGITS) for rho_n in result.rho],
            "log_likelihood": _text(result.log_likelihood),
            "R": [_text(R_m) for R_m in hml.certificate(result.rho, *problem, **options).R],
        }
        add("maxima", name, _MULTIPLE if name == "ill-conditioned" else needs, **case, **outputs)
    return found
