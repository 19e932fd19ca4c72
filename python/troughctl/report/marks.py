"""What a panel is made of, in terms that any plotting library can draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats

INK, MUTED, GRID, ALARM = "#1f2933", "#616e7c", "#e4e7eb", "#c0392b"
PALETTE = (
    *("#2b6cb0", "#ee8420", "#2f9e6e", "#d1495b", "#8462b5"),
    *("#36b3c4", "#c9a800", "#9d755d", "#e58bbd", "#7b8794"),
)
FOUND, ADVICE = "#1c6b48", PALETTE[1]
BAND_OPACITY, SPELL_OPACITY = 0.3, 0.16


def known_runs(values: Floats) -> list[slice]:
    """Each stretch without NaN."""
    edges = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    return [slice(*ends) for ends in edges.reshape(-1, 2).tolist()]


@dataclass(frozen=True, eq=False)
class Line:
    """One signal over time, which is in seconds from the start."""

    name: str
    colour: str
    time: Floats
    values: Floats
    style: Literal["solid", "dash", "dot"] = "solid"
    stepped: bool = False
    guide: bool = False
    """A reference or a limit: named beside its panel, not in the legend that panels share."""
    hidden: bool = False
    """Drawn only on request."""


@dataclass(frozen=True, eq=False)
class Band:
    """The range of a signal over the loops."""

    name: str
    colour: str
    time: Floats
    least: Floats
    greatest: Floats

    def outlines(self) -> list[tuple[Floats, Floats]]:
        """The times and values round each stretch in which it is known."""
        return [
            (
                np.r_[self.time[run], self.time[run][::-1]],
                np.r_[self.least[run], self.greatest[run][::-1]],
            )
            for run in known_runs(self.least + self.greatest)
        ]


@dataclass(frozen=True)
class Scale:
    """Colours spread evenly from `low` to `high`."""

    colours: tuple[str, ...]
    low: float
    high: float
    unit: str | None
    """None for colours that only tell things apart, and need no key."""


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Values of shape (rows, columns), between edges in loop numbers and in time."""

    time: Floats
    loops: Floats
    values: Floats
    scale: Scale


Mark = Line | Band | HeatMap


def known_values(marks: Iterable[Mark]) -> Floats:
    """All that an axis must take in."""
    values = np.concatenate(
        [np.append(m.least, m.greatest) if isinstance(m, Band) else m.values.ravel() for m in marks]
    )
    return np.compress(np.isfinite(values), values)


@dataclass(frozen=True)
class Moment:
    """An upright line at the time when failures began, or were found."""

    name: str
    colour: str
    time: float
    label: str
    """The failures' numbers."""
    found: bool


@dataclass(frozen=True)
class Spell:
    """A tint behind a plot, for as long as a mode lasted."""

    name: str
    colour: str
    start: float
    end: float


@dataclass(frozen=True)
class Panel:
    """One plot over time."""

    title: str
    unit: str
    height: int
    """In pixels of the page."""
    marks: tuple[Mark, ...]
    span: tuple[float, float] | None = None
    """Of the vertical axis. None fits the marks."""
    logarithmic: bool = False
    moments: tuple[Moment, ...] = ()
    spells: tuple[Spell, ...] = ()


@dataclass(frozen=True)
class Clock:
    """The time axis that panels share."""

    start: datetime | None
    duration: float

    @property
    def title(self) -> str:
        if self.start is None:
            return "hours from the start"
        # The start's offset holds throughout, so the axis has no jump for daylight saving.
        offset = f"{self.start:%z}"
        return f"time, UTC{offset[:3]}:{offset[3:5]}" if offset else "local time"

    def place(self, seconds: Floats) -> Floats | NDArray[np.datetime64]:
        """Hours from the start, or times on the clock."""
        if self.start is None:
            return seconds / 3600
        origin = np.datetime64(self.start.replace(tzinfo=None), "ms")
        return origin + np.round(seconds * 1e3).astype("timedelta64[ms]")

    @property
    def ends(self) -> Floats | NDArray[np.datetime64]:
        return self.place(np.array([0.0, self.duration]))
