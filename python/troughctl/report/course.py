"""A run or a history as the panels see it, and the marks that they make of it."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from troughctl._checks import Floats
from troughctl.report import marks
from troughctl.report.marks import ALARM, PALETTE, Band, HeatMap, Line, Mark, Panel, Scale
from troughctl.report.spells import mode_spells
from troughctl.study.results.result import Limits, Result
from troughctl.study.results.trace import Trace

MAX_LINES = len(PALETTE)


def mean_of_loops(values: Floats) -> Floats:
    """Of those that are known at each time."""
    known = np.count_nonzero(~np.isnan(values), axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(known, known, np.nan))


@dataclass(frozen=True, kw_only=True)
class Course:
    """Any signal may hold NaN."""

    trace: Trace
    duration: float
    limits: Limits
    efficiency: tuple[float, ...]
    """Each loop's, as the controller was told it."""
    name: str = ""
    colour: str = PALETTE[0]
    alone: bool = True
    whole_period: float | None = None
    """The control period of a simulated whole plant, s."""

    @classmethod
    def of(cls, result: Result, name: str, colour: str, alone: bool) -> Self:
        summary = result.summary
        return cls(
            trace=result.trace,
            duration=summary.duration,
            limits=result.limits,
            efficiency=result.efficiency,
            name=name,
            colour=colour,
            alone=alone,
            whole_period=None if summary.heat_lost is None else summary.duration / summary.steps,
        )

    @property
    def count(self) -> int:
        """Of loops."""
        return len(self.efficiency)

    @property
    def banded(self) -> bool:
        return not self.alone or self.count > MAX_LINES

    @property
    def spells(self) -> tuple[marks.Spell, ...]:
        trace = self.trace
        return mode_spells(trace.time, trace.mode, self.duration)

    def title(self, subject: str) -> str:
        return subject if self.alone else f"{subject}: {self.name}"

    def line(self, values: Floats, name: str, *, stepped: bool = False) -> Line:
        time = self.trace.time
        if self.alone:
            return Line(name, marks.MUTED, time, values, stepped=stepped, guide=True)
        return Line(self.name, self.colour, time, values, stepped=stepped)

    def loops(self, values: Floats) -> list[Mark]:
        """A line for each of a few loops, or else their range and mean."""
        time = self.trace.time
        if not self.banded:
            # The last line covers the others where loops agree, so it gets the strongest colour.
            return [
                Line(f"loop {loop + 1}", PALETTE[values.shape[1] - 1 - loop], time, series)
                for loop, series in enumerate(values.T)
            ]
        names = ("range of loops", "mean of loops") if self.alone else (self.name, self.name)
        return [
            Band(
                names[0],
                self.colour,
                time,
                np.fmin.reduce(values, axis=1),
                np.fmax.reduce(values, axis=1),
            ),
            Line(names[1], self.colour, time, mean_of_loops(values)),
        ]

    def guide(
        self,
        name: str,
        values: Floats | float,
        colour: str = ALARM,
        style: Literal["dash", "dot"] = "dot",
        *,
        hidden: bool = False,
    ) -> Line:
        time = self.trace.time
        held = np.broadcast_to(values, time.shape)
        changes = np.flatnonzero(np.diff(held))
        # A step before a blank must stay too, or the line would end at its last change.
        ends = changes[np.isnan(held[changes + 1])]
        corners = np.unique([0, *changes + 1, *ends, len(time) - 1])
        return Line(
            name, colour, time[corners], held[corners], style, True, guide=True, hidden=hidden
        )

    def heat_map(self, subject: str, values: Floats, scale: Scale) -> Panel:
        time = np.append(self.trace.time, self.duration)
        drawn = HeatMap(time, np.linspace(0.5, self.count + 0.5, self.count + 1), values.T, scale)
        height = 130 if self.alone else 70
        return Panel(self.title(subject), "loop", height, (drawn,), (0.5, self.count + 0.5))
