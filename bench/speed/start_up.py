"""How long the command takes to start."""

import os
import resource
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory

from bench.page.markdown import table

BARE = "Python with argparse"
COMMANDS = ("--help", "serve --help", "run --help", "run --hours 0.01")
# What the installed script does.
MAIN = "import sys; from troughctl.cli import main; sys.exit(main())"


def section(options):
    commands, rounds = (COMMANDS[:1], 1) if options.quick else (COMMANDS, 7)
    programs = {BARE: ["import argparse"]}
    programs |= {f"`troughctl {command}`": [MAIN, *command.split()] for command in commands}
    with TemporaryDirectory() as folder:
        # An installed package has its bytecode, which a checkout may lack until a first run.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        times = [
            [_seconds(program, folder, environment) for program in programs.values()]
            for _ in range(1 + rounds)
        ]
    medians = [median(column) for column in zip(*times[1:], strict=True)]
    rows = [(name, 1e3 * t, t / medians[0]) for name, t in zip(programs, medians, strict=True)]
    return table(("Command", "Processor time, ms", "Times Python's"), rows)


def _seconds(program, folder, environment):
    before = _spent_by_children()
    command = [sys.executable, "-c", *program]
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return _spent_by_children() - before


def _spent_by_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
