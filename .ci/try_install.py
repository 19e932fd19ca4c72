"""Runs the main job on the installed package, in an empty folder.

Usage: python try_install.py [the vector path that must be chosen [flags for the run...]]
"""

import json
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import troughctl
from troughctl import _core
from troughctl.cli import main

assert Path(troughctl.__file__).is_relative_to(sys.prefix), troughctl.__file__
assert sys.argv[1:2] in ([], [_core.vector_path()]), _core.vector_path()

with TemporaryDirectory() as folder, chdir(folder):
    costs = []
    for coordinator in ("osqp", "native"):
        assert main(["run", "--coordinator", coordinator, "--out", coordinator, *sys.argv[2:]]) == 0
        for name in ("timeseries.csv", "report.html"):
            assert Path(coordinator, name).stat().st_size, name
        costs.append(json.loads(Path(coordinator, "summary.json").read_bytes())["cumulative_cost"])
    assert abs(costs[0] / costs[1] - 1) < 1e-2, costs
print(f"Python {sys.version.split()[0]}, {_core.vector_path()} kernels: costs {costs}")
