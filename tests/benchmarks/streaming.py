"""The whole command on a long file, beside a script of numpy.loadtxt and numpy.histogram."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import HML, measured, table

PEER = """import sys, numpy as np
x = np.loadtxt(sys.argv[1], delimiter=",", usecols=int(sys.argv[2]) - 1)
np.histogram(x, bins=100, range=(-5, 5))"""


def rows(path):
    for count, row in [(10**6, "%.17g"), (10**7, "%.17g"), (10**7, "%.5f"), (10**7, "%.9f,%.6e")]:
        columns, generator = row.count("%"), np.random.default_rng(0)
        with open(path, "w") as stream:
            for _ in range(count // 10**5):
                block = generator.normal(0, 1, 10**5 * columns).tolist()
                stream.write(f"{row}\n" * 10**5 % tuple(block))
        ours = [*HML, "reconstruct", path, "--column", str(columns)]
        peer = [sys.executable, "-c", PEER, path, str(columns)]
        (t, memory), (u, peer_memory) = (measured(command, 3) for command in (ours, peer))
        yield (
            f"{count:.0e}",
            f"`{row}`",
            f"{t:.2f}",
            f"{u:.2f}",
            f"{t / u:.1f}",
            memory,
            peer_memory,
        )


def run():
    header = ["samples", "row", "seconds", "NumPy's", "ratio", "peak MB", "NumPy's"]
    with tempfile.TemporaryDirectory() as folder:
        table("Streaming", header, rows(str(Path(folder) / "samples.csv")))
