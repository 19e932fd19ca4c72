"""As much of a run as a plot can show, in bounded memory."""

from dataclasses import dataclass, fields
from math import inf, isnan, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats, Labels
from troughctl.decision import Status
from troughctl.operation import Mode
from troughctl.study.results.timeseries import MODES, STATUSES, places

MAX_POINTS = 4000
MAX_VALUES = 800_000
"""Of one per-loop signal."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """Signals with time along the first axis: (points,), or (points, loops) from `dni` on.

    When `stride` is above 1, each stretch of that many steps gives two points, at its ends. They
    hold each signal's least and greatest value there, so no extreme is lost.
    """

    stride: int
    time: Floats
    """Since the start, s."""
    t_ref: Floats
    t_in: Floats
    t_ambient: Floats
    status: NDArray[np.str_]
    iterations: Floats
    step_time: Floats
    """s."""
    optics: Floats
    flow_limit: Floats
    """The pump's limit in force, m³/s."""
    total_flow: Floats
    """m³/s. In a thinned trace, the sum of `flow` is not this."""
    heat: Floats
    """In one control period, J."""
    heat_dumped: Floats
    t_hottest: Floats
    """Of the oil anywhere, in one control period. NaN in results of version 1, as `t_mixed` is."""
    t_mixed: Floats
    """The field's mixed outlet."""
    mode: NDArray[np.str_]
    """As it was at `time`."""
    t_header: Floats
    """NaN but for a whole plant."""
    heat_delivered: Floats
    """In one control period, J, as are the next three. NaN in results of version 1."""
    heat_useful: Floats
    heat_freeze: Floats
    pump_energy: Floats
    t_coldest: Floats
    """Of the outlets with flow. NaN outside production, and until a start-up has warmed them."""
    dni: Floats
    t_out: Floats
    flow: Floats
    labels: Labels
    """Each loop's cluster, as it was at `time`."""
    defocus: Floats
    efficiency: Floats

    def __setstate__(self, state: dict[str, Any]) -> None:
        unknown = np.full_like(state["time"], np.nan)
        newer = {item.name: unknown for item in fields(self)} | {
            "mode": np.full(unknown.shape, str(Mode.PRODUCTION)),
            "t_coldest": state["t_out"].min(axis=1, where=state["flow"] > 0, initial=inf),
        }
        vars(self).update(newer | state)


class TraceRecorder:
    """Gathers the rows of a time series into a `Trace`."""

    def __init__(self, loops: int, steps: int, t_min: float = -inf) -> None:
        points = max(2, min(MAX_POINTS, MAX_VALUES // loops))
        self.stride = 1 if steps <= points else -(-steps // (points // 2))
        self._places = places(loops) | {"total_flow": -2, "t_coldest": -1}
        self._seen = self._held = 0
        self._t_min, self._warm = t_min, False
        self._points: list[Floats] = []

    def add(self, row: Floats) -> None:
        row = np.concatenate([row, [row[self._places["flow"]].sum(), self._coldest(row)]])
        self._seen += 1
        if not self._held:
            self._first = self._least = self._greatest = row
        else:
            self._least, self._greatest = np.fmin(self._least, row), np.fmax(self._greatest, row)
        self._held, self._last = self._held + 1, row
        if self._held == self.stride:
            self._close()

    def interrupt(self, time: float) -> None:
        """Nothing is known from this time until the next row."""
        self._close()
        blank, at = np.full_like(self._last, nan), self._places
        blank[at["time"]], blank[at["status"]] = time, STATUSES.index(Status.CONVERGED)
        blank[at["mode"]] = MODES.index(Mode.PRODUCTION)  # which no plot marks
        self._points.append(blank)

    def _close(self) -> None:
        """Turn the rows that are held into points."""
        if self._held == 1:
            self._points.append(self._first)
        elif self._held:
            rising = self._last >= self._first
            early = np.where(rising, self._least, self._greatest)
            late = np.where(rising, self._greatest, self._least)
            for place in (self._places["labels"], self._places["mode"]):
                early[place], late[place] = self._first[place], self._last[place]
            self._points += [early, late]
        self._held = 0

    def _coldest(self, row: Floats) -> float:
        at = self._places
        if MODES[int(row[at["mode"]])] is not Mode.PRODUCTION:
            self._warm = False
            return nan
        coldest = float(row[at["t_out"]].min(where=row[at["flow"]] > 0, initial=inf))
        starts_warm = not self._seen and isnan(row[at["t_header"]])
        self._warm = self._warm or starts_warm or coldest >= self._t_min
        return coldest if self._warm and coldest < inf else nan

    def trace(self) -> Trace:
        self._close()
        table = np.array(self._points)
        signals = {name: table[:, place] for name, place in self._places.items()}
        status = np.array(STATUSES)[signals.pop("status").astype(np.intp)]
        labels = np.nan_to_num(signals.pop("labels")).astype(np.int32)
        mode = np.array(MODES)[signals.pop("mode").astype(np.intp)]
        return Trace(stride=self.stride, status=status, mode=mode, labels=labels, **signals)
