"""`timeseries.csv`: one row of numbers for each control step, or for every few."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from troughctl import _core
from troughctl._checks import Floats
from troughctl.decision import Status
from troughctl.operation import Mode
from troughctl.simulation.sample import Sample

STATUSES, MODES = tuple(Status), tuple(Mode)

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
    "mode": ("mode", "%s"),
    "t_header": ("t_header_degC", "%.7g"),
    "heat_delivered": ("heat_delivered_J", "%.7g"),
    "heat_useful": ("heat_useful_J", "%.7g"),
    "heat_freeze": ("heat_freeze_J", "%.7g"),
    "pump_energy": ("pump_energy_J", "%.7g"),
}
PER_LOOP = {
    "dni": ("dni_{}_W_m2", "%.7g"),
    "t_out": ("t_out_{}_degC", "%.7g"),
    "flow": ("flow_{}_m3_s", "%.7g"),
    "labels": ("cluster_{}", "%d"),
    "defocus": ("defocus_{}", "%.4g"),
    "efficiency": ("efficiency_{}", "%.4g"),
}
_STATUS, _MODE, _HOTTEST = map(list(SCALARS).index, ("status", "mode", "t_hottest"))
_WORDS = {_STATUS: STATUSES, _MODE: MODES}
_DIGITS = {"%.7g": 7, "%.4g": 4, "%d": 10}
_ENERGIES = [n for n, (heading, _) in enumerate(SCALARS.values()) if heading.endswith("_J")]


def places(loops: int) -> dict[str, int | slice]:
    """Where each signal stands in a row."""
    found: dict[str, int | slice] = {name: place for place, name in enumerate(SCALARS)}
    for block, name in enumerate(PER_LOOP):
        found[name] = slice(first := len(SCALARS) + block * loops, first + loops)
    return found


def row_of(sample: Sample) -> Floats:
    """A step as numbers, with its status and mode as places in `STATUSES` and `MODES`."""
    decision = sample.decision
    scalars = [sample.time, sample.t_ref, sample.t_in, sample.t_ambient]
    scalars += [STATUSES.index(decision.status), decision.iterations, sample.step_time]
    scalars += [sample.optics, sample.flow_limit, sample.heat, sample.heat_dumped]
    scalars += [sample.t_hottest, sample.t_mixed, MODES.index(decision.mode), sample.t_header]
    scalars += [sample.heat_delivered, sample.heat_useful, sample.heat_freeze, sample.pump_energy]
    flow = decision.flow if sample.true_flow is None else sample.true_flow
    per_loop = (flow, decision.labels, sample.defocus, decision.efficiency)
    return np.concatenate([scalars, sample.dni, sample.t_out, *per_loop], dtype=np.float64)


class RowWriter:
    """Writes the headings, then a row for every `stride` steps, with the `stored` loops.

    A row holds its first step, but for the energies' sums, the hottest oil, and the first status
    that is not "converged".
    """

    def __init__(self, file: TextIO, loops: int, stored: Sequence[int], stride: int) -> None:
        headings, styles = map(list, zip(*SCALARS.values(), strict=True))
        kept, digits = [], []
        for block, (heading, style) in enumerate(PER_LOOP.values()):
            headings += [heading.format(loop + 1) for loop in stored]
            digits += [_DIGITS[style]] * len(stored)
            kept += [len(SCALARS) + block * loops + loop for loop in stored]
        file.write(",".join(headings) + "\n")
        self._file, self._style = file, ",".join(styles)
        self._kept, self._stride, self._held = np.array(kept, np.intp), stride, 0
        self._digits, self._loops = np.array(digits, np.uint8), ""
        self._cells: list[Any] = []

    def add(self, row: Floats) -> None:
        if self._held:
            cells, scalars = self._cells, row[: len(SCALARS)].tolist()
            for place in _ENERGIES:
                cells[place] += scalars[place]
            cells[_HOTTEST] = max(cells[_HOTTEST], scalars[_HOTTEST])
            if STATUSES[int(cells[_STATUS])] is Status.CONVERGED:
                cells[_STATUS] = scalars[_STATUS]
        else:
            self._cells = row[: len(SCALARS)].tolist()
            self._loops = _core.after_commas(row.take(self._kept), self._digits)
        self._held += 1
        if self._held == self._stride:
            self.flush()

    def flush(self) -> None:
        """Write the steps that are held, though they may not fill a row."""
        if self._held:
            for place, words in _WORDS.items():
                self._cells[place] = words[int(self._cells[place])]
            self._file.write(f"{self._style % tuple(self._cells)}{self._loops}\n")
        self._held = 0


def read_rows(path: Path) -> Iterator[Floats]:
    """Each row of a file with every loop. Signals newer than the file are NaN, or production."""
    with path.open(encoding="utf-8") as file:
        headings = next(file).split(",")
        absent = [n for n, (heading, _) in enumerate(SCALARS.values()) if heading not in headings]
        for line in file:
            cells = line.split(",")
            for place in absent:
                cells.insert(place, Mode.PRODUCTION if place == _MODE else "nan")
            cells[_STATUS] = str(STATUSES.index(Status(cells[_STATUS])))
            cells[_MODE] = str(MODES.index(Mode(cells[_MODE])))
            yield np.array(cells, dtype=np.float64)
