"""Time one sweep on one worker and on two, and rewrite the figure in docs/sweep.md."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from bench.page.markdown import judged, table
from bench.page.rewrite import parse, parser_for, rewrite

PAGE = Path(__file__).parents[1] / "docs" / "sweep.md"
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


def speed(options):
    flags = GRID.format(1) + " --hours 0.2" if options.quick else GRID.format(options.days - 1)
    one, two = timed(flags, 1), timed(flags, 2)
    names = ("The whole command, start-up included", "A run, after each worker's first")
    rows = [[n, a, b, judged(a / b, least=1.7)] for n, a, b in zip(names, one, two, strict=True)]
    header = ["Wall time of", "One worker, s", "Two workers, s", "Ratio (target 1.7)"]
    return f"`troughctl sweep {flags}`, once each:\n\n{table(header, rows)}"


def main():
    sections = {"speed": speed}
    parser = parser_for("python -m bench.sweep", __doc__, sections)
    parser.add_argument("--days", type=int, default=22, help="of two runs each (%(default)s)")
    options = parse(parser, PAGE)
    if options.days < 2:
        parser.error("--days must be at least 2")
    rewrite(parser.prog, sections, options)


if __name__ == "__main__":
    main()
