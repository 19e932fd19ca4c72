"""A history, or some of its days, as one run of steps in the order of time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from troughctl.study.history.day import StoredDay
from troughctl.study.history.folders import ABOUT, STEPS, day_folders
from troughctl.study.history.step import Step
from troughctl.weather.options import WeatherOptions

GAP = 2.5
"""Steps more periods apart than this have a gap between them."""
_SEAM = 120.0  # s, left empty where two clocks meet, so that nothing takes them for one


class _Run(NamedTuple):
    day: StoredDay
    first: int
    stop: int


def is_history(path: Path) -> bool:
    """Whether it is a history's folder, one of its days, or a table in one."""
    if path.is_dir():
        return (path / ABOUT).is_file() or bool(day_folders(path))
    return path.is_file() and path.with_name(ABOUT).is_file()


class StoredHistory:
    """Holds each step's time, and reads the rest as it is asked for."""

    def __init__(self, paths: Sequence[Path], options: WeatherOptions | None = None) -> None:
        self.path = paths[0]
        """To name it by."""
        tables = {table.resolve(): table for path in paths for table in _tables(path)}
        days = [StoredDay(table, options or WeatherOptions()) for table in tables.values()]
        self.warnings = [
            f"{day.path}: lines that are cut short, or are no steps, were left out: "
            f"{len(day.broken):,}, from line {day.broken[0]}"
            for day in days
            if day.broken
        ]
        """What was left out, or may be misread."""
        self.warnings += [
            f"{day.path} is not in UTF-8, so the letters of its alarms may be wrong: save it so"
            for day in days
            if day.garbled
        ]
        self._runs = sorted(self._without_overlaps(days), key=lambda r: r.day.times[r.first])
        if not self._runs:
            raise ValueError("; ".join([f"{paths[0]} holds no steps", *self.warnings[:1]]))
        self.days = list(dict.fromkeys(run.day for run in self._runs))
        self.latest = self._runs[-1].day
        self.count = sum(run.stop - run.first for run in self._runs)
        self._impossible = 0

    def steps(self) -> Iterator[tuple[StoredDay, Step]]:
        """A reading that cannot be true, such as -9999 °C, becomes NaN."""
        self._impossible = 0
        for day, first, stop in self._runs:
            for step in day.steps(first, stop):
                self._impossible += step.blank_impossible()
                yield day, step

    def notes(self) -> list[str]:
        """Once the steps have been read."""
        changes = [
            later.path.parent.name for day, later in pairwise(self.days) if day.plant != later.plant
        ]
        return [f"the plant's description changes at {', '.join(changes[:10])}"] * bool(changes) + [
            f"{self._impossible:,} impossible readings are taken as missing"
        ] * bool(self._impossible)

    def _without_overlaps(self, days: list[StoredDay]) -> Iterator[_Run]:
        """Where a clock was set back, the steps written later stand: theirs is the mended clock."""
        taken: list[tuple[float, float]] = []
        for day in sorted((d for d in days if d.times.size), key=lambda day: -day.serial):
            times, seam = day.times, max(_SEAM, 2 * GAP * day.period)
            kept = np.ones(len(times), bool)
            for start, end in taken:
                if start <= times[-1] and times[0] <= end:
                    kept &= (times < start - seam) | (times > end + seam)
            taken.append((times[0], times[-1]))
            if not kept.all():
                self.warnings.append(
                    f"{day.path.parent}: {(~kept).sum():,} steps were left out, as later ones have "
                    "the same times, from a clock that was set back. Name it alone to read them"
                )
            edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
            yield from (_Run(day, *ends) for ends in edges.reshape(-1, 2).tolist())


def _tables(path: Path) -> list[Path]:
    path.stat()  # so that a missing path is called that
    if not is_history(path):
        raise ValueError(f"{path} is no history, and no day of one: no {ABOUT} was found")
    if path.is_file():
        return [path.with_name(STEPS) if path.name == ABOUT else path]
    folders = [path] if (path / ABOUT).is_file() else day_folders(path)
    # A service that died as it began a day left no table.
    return [folder / STEPS for folder in folders if (folder / STEPS).exists()]
