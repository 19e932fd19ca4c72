"""Which folder a step goes in, and which folders make room for it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from troughctl import _toml
from troughctl.live.history.day import Day, about
from troughctl.live.history.lines import Line, lines_of
from troughctl.live.moment import Moment
from troughctl.plant import Plant
from troughctl.study.history.folders import day_folders, next_folder
from troughctl.study.plants import describe

_FEWEST_FOLDERS = 4
"""That fill the limit, so that a day which passes it alone can lose its start and keep the rest."""


class History:
    """Keeps each step under `folder`, in at most `limit` bytes.

    `tables` holds a scenario's resolved "plant" and "controller", a "name", and maybe a "site".
    """

    def __init__(
        self, folder: Path, plant: Plant, tables: dict[str, Any], period: float, limit: int
    ) -> None:
        self._folder, self._plant, self._limit = folder, plant, limit
        # Spelled out, so that the reader needs no preset and no other file.
        whole = describe(plant, "none")
        self._description = _toml.dumps(_toml.plain(tables | {"period": period, "plant": whole}))
        self._days: list[Day] = []
        """In the order of their writing."""
        self._last: datetime | None = None
        """Of the latest step, or None if the disk must be looked at afresh."""

    def add(self, moment: Moment) -> str | None:
        """Why the step was not stored, or that the limit has just cost steps of the same day."""
        at = moment.at.astimezone(UTC)
        at = at.replace(microsecond=at.microsecond // 1000 * 1000)  # as it is stored
        try:
            return self._store(at, lines_of(moment, self._plant))
        except (OSError, ValueError) as error:
            self._last = None
            return f"{self._folder}: {getattr(error, 'strerror', None) or error}"

    def _store(self, at: datetime, lines: dict[str, Line]) -> str | None:
        if goes_on := self._goes_on(at, lines):
            needed = self._days[-1].growth(lines)
        else:
            serial = self._days[-1].serial + 1 if self._days else 1
            needed = len(about(serial, self._description))
            needed += sum(len(line.header) + len(line.row) for line in lines.values())
            if needed > self._limit:
                raise ValueError(f"one step takes {needed:,} bytes, over the {self._limit_text}")
        deleted = self._make_room(needed)
        if not goes_on:
            path = next_folder(self._folder, at.date())
            self._days.append(Day.begun(path, serial, self._description))
        self._days[-1].append(lines)
        self._last = at
        if any(_is_of(day, at) for day in deleted):
            return (
                f"{self._folder}: the {self._limit_text} holds less than a day, "
                "so the earliest steps of this one were deleted"
            )
        return None

    @property
    def _limit_text(self) -> str:
        return f"limit of {self._limit / 1e6:g} MB"

    def _goes_on(self, at: datetime, lines: dict[str, Line]) -> bool:
        """Whether the newest folder takes this step. Within one, time only runs forward."""
        if self._last is None or self._last.date() != at.date() or not self._days[-1].is_as_left():
            self._folder.mkdir(parents=True, exist_ok=True)
            found = filter(None, map(Day.found, day_folders(self._folder)))
            self._days = sorted(found, key=lambda day: day.serial)
            if not self._days:
                return False
            fits = self._days[-1].resume(self._description, lines, at)
        else:
            fits = at > self._last and self._days[-1].has_columns_for(lines)
        day = self._days[-1]
        return fits and _is_of(day, at) and day.size + day.growth(lines) <= self._largest_folder

    @property
    def _largest_folder(self) -> int:
        return self._limit // _FEWEST_FOLDERS

    def _make_room(self, needed: int) -> list[Day]:
        """The folders that it deleted. One that goes on is too small ever to be among them."""
        over, deleted = sum(day.size for day in self._days) + needed - self._limit, []
        while over > 0:
            self._days[0].delete()
            deleted.append(self._days.pop(0))
            over -= deleted[-1].size
        return deleted


def _is_of(day: Day, at: datetime) -> bool:
    return day.path.name.startswith(str(at.date()))
