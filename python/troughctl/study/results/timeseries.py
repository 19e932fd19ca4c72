"""`timeseries.csv`: one row of numbers for each control step."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from troughctl._checks import Floats
from troughctl.decision import Status
from troughctl.simulation.sample import Sample

STATUSES = tuple(Status)

# Each signal's heading and number format.
SCALARS = {
    "time": ("time_s", "%.10g"),
    "t_ref": ("t_ref_degC", "%.7g"),
    "t_in": ("t_in_degC", "%.7g"),
    "t_ambient": ("t_ambient_degC", "%.7g"),
    "status": ("status", "%s"),
    "iterations": ("iterations", "%d"),
    "step_time": ("step_time_s", "%.3g"),
    "optics": ("optics", "%.7g"),
    "flow_limit": ("flow_limit_m3_s", "%.7g"),
    "heat": ("heat_J", "%.7g"),
    "heat_dumped": ("heat_dumped_J", "%.7g"),
    "t_hottest": ("t_hottest_degC", "%.7g"),
    "t_mixed": ("t_mixed_degC", "%.7g"),
}
PER_LOOP = {
    "dni": ("dni_{}_W_m2", "%.7g"),
    "t_out": ("t_out_{}_degC", "%.7g"),
    "flow": ("flow_{}_m3_s", "%.7g"),
    "labels": ("cluster_{}", "%d"),
    "defocus": ("defocus_{}", "%.4g"),
    "efficiency": ("efficiency_{}", "%.4g"),
}
_STATUS = list(SCALARS).index("status")


def places(loops: int) -> dict[str, int | slice]:
    """Where each signal stands in a row."""
    found: dict[str, int | slice] = {name: place for place, name in enumerate(SCALARS)}
    for block, name in enumerate(PER_LOOP):
        found[name] = slice(first := len(SCALARS) + block * loops, first + loops)
    return found


def row_of(sample: Sample) -> Floats:
    """A step as numbers, with its status as a place in `STATUSES`."""
    decision = sample.decision
    scalars = [sample.time, sample.t_ref, sample.t_in, sample.t_ambient]
    scalars += [STATUSES.index(decision.status), decision.iterations, sample.step_time]
    scalars += [sample.optics, sample.flow_limit, sample.heat, sample.heat_dumped]
    scalars += [sample.t_hottest, sample.t_mixed]
    flow = decision.flow if sample.true_flow is None else sample.true_flow
    per_loop = (flow, decision.labels, sample.defocus, decision.efficiency)
    return np.concatenate([scalars, sample.dni, sample.t_out, *per_loop], dtype=np.float64)


class RowWriter:
    """Writes the headings, then each row that it is given."""

    def __init__(self, file: TextIO, loops: int) -> None:
        columns = list(SCALARS.values())
        for heading, style in PER_LOOP.values():
            columns += [(heading.format(loop + 1), style) for loop in range(loops)]
        file.write(",".join(heading for heading, _ in columns) + "\n")
        self._file, self._style = file, ",".join(style for _, style in columns) + "\n"

    def add(self, row: Floats) -> None:
        cells = row.tolist()
        cells[_STATUS] = STATUSES[int(cells[_STATUS])]
        self._file.write(self._style % tuple(cells))


def read_rows(path: Path) -> Iterator[Floats]:
    """Each row of a file that `RowWriter` wrote, with NaN for signals newer than the file."""
    with path.open(encoding="utf-8") as file:
        headings = next(file).split(",")
        absent = [n for n, (heading, _) in enumerate(SCALARS.values()) if heading not in headings]
        for line in file:
            cells = line.split(",")
            for place in absent:
                cells.insert(place, "nan")
            cells[_STATUS] = str(STATUSES.index(Status(cells[_STATUS])))
            yield np.array(cells, dtype=np.float64)
