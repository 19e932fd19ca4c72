"""Time one sweep on one worker and on two."""

import subprocess
import sys
from tempfile import TemporaryDirectory
from time import perf_counter

from bench.page.markdown import table

GRID = "--plant acurex-tube --coordinator native --vary horizon=4,5 --vary seed=0..{}"


def timed(flags, workers):
    """The whole command, and its part from the first run's end to the last's, per run."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "troughctl", "sweep", *flags.split()]
        command += ["--workers", str(workers), "--out", out]
        start = perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            ends = [perf_counter() for line in process.stderr if " ended: " in line]
        if process.returncode:
            raise SystemExit(f"this failed: {' '.join(command)}")
        # Each worker's first run loads libraries.
        return perf_counter() - start, (ends[-1] - ends[workers - 1]) / (len(ends) - workers)


def section(options):
    flags = GRID.format(1) + " --hours 0.2" if options.quick else GRID.format(21)
    one, two = timed(flags, 1), timed(flags, 2)
    names = ("The whole command, start-up included", "A run, after each worker's first")
    rows = [[n, a, b, a / b] for n, a, b in zip(names, one, two, strict=True)]
    header = ["Wall time of", "One worker, s", "Two workers, s", "Ratio"]
    return f"`troughctl sweep {flags}`, once each:\n\n{table(header, rows)}"
