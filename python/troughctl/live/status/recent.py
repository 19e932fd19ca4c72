"""The field's last hours, a point a minute."""

from collections import deque
from datetime import UTC, datetime
from math import nan
from typing import NamedTuple

import numpy as np

from troughctl.operation import Mode
from troughctl.report.marks import ADVICE, INK, PALETTE, Band, Clock, Line, Panel
from troughctl.report.spells import mode_spells
from troughctl.study.history.step import Step, known_mean

SPAN = 6 * 3600.0
_EVERY, _SHORTEST_AXIS = 60.0, 900.0
_GAP = 2.5  # usual spacings
_HEIGHT = 120


class _Point(NamedTuple):
    time: float
    coldest: float
    hottest: float
    outlet: float
    reference: float
    dni: float
    flow: float
    advised_flow: float
    defocus: float
    advised_defocus: float


class Recent:
    def __init__(self) -> None:
        self._points: deque[tuple[_Point, Mode]] = deque()

    def add(self, step: Step) -> None:
        """A minute keeps its last step, and the extremes of all its outlets."""
        time, t_out, points = step.at.timestamp(), step.served("t_out"), self._points
        while points and points[-1][0].time > time:  # the clock was set back
            points.pop()
        if points and points[-1][0].time // _EVERY == time // _EVERY:
            earlier, _ = points.pop()
            extremes = np.append(t_out, [earlier.coldest, earlier.hottest])
        else:
            extremes = t_out
        point = _Point(
            time,
            float(np.fmin.reduce(extremes)),
            float(np.fmax.reduce(extremes)),
            known_mean(t_out),
            step.field["t_ref"] if step.mode in (Mode.PRODUCTION, Mode.START_UP) else nan,
            step.field["dni"],
            *(1e3 * known_mean(step.served(name)) for name in ("flow", "advised_flow")),
            *(100 * known_mean(step.served(name)) for name in ("defocus", "advised_defocus")),
        )
        points.append((point, step.mode))
        while points[0][0].time < time - SPAN:
            points.popleft()

    def plots(self) -> tuple[list[Panel], Clock]:
        """There must have been a step."""
        table = np.array([point for point, _ in self._points])
        modes = np.array([str(mode) for _, mode in self._points])
        spacing = np.diff(table[:, 0])
        usual = max(_EVERY, float(np.median(spacing))) if len(spacing) > 1 else _EVERY
        gaps = np.flatnonzero(spacing > _GAP * usual)
        blanks = np.full((len(gaps), table.shape[1]), nan)
        blanks[:, 0] = table[gaps, 0] + usual
        table = np.insert(table, gaps + 1, blanks, axis=0)
        modes = np.insert(modes.astype("U20"), gaps + 1, Mode.PRODUCTION)  # which has no tint
        duration = max(table[-1, 0] - table[0, 0], _SHORTEST_AXIS)
        start = table[-1, 0] - duration
        series, time = dict(zip(_Point._fields, table.T, strict=True)), table[:, 0] - start
        spells = mode_spells(time, modes, duration)

        def beside(signal: str) -> tuple[Line, Line]:
            return (
                Line("plant", PALETTE[0], time, series[signal]),
                Line("advice", ADVICE, time, series[f"advised_{signal}"], "dash"),
            )

        outlets: tuple[Band | Line, ...] = (
            Band("range", PALETTE[0], time, series["coldest"], series["hottest"]),
            Line("mean", PALETTE[0], time, series["outlet"]),
        )
        if not np.isnan(series["reference"]).all():
            outlets += (Line("reference", INK, time, series["reference"], "dot"),)
        panels = [
            Panel(title, unit, _HEIGHT, marks, span, spells=spells)
            for title, unit, marks, span in (
                ("Outlets", "°C", outlets, None),
                ("Sun", "W/m²", (Line("DNI", PALETTE[0], time, series["dni"]),), (0, 100)),
                ("Mean flow of a loop", "l/s", beside("flow"), (0, 0.1)),
                ("Mean defocus", "%", beside("defocus"), (0, 10)),
            )
        ]
        return panels, Clock(datetime.fromtimestamp(start, UTC), duration)
