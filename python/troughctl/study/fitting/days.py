"""A log's days, and which of them are kept out of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from troughctl.study.fitting.log import Log
from troughctl.weather.options import option
from troughctl.weather.stamps import DAY

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Days:
    names: list[str]
    """Dates, or for a log without them, numbers from 1."""
    of_row: NDArray[np.intp]
    """Where in `names` each row's day is."""

    @classmethod
    def of(cls, log: Log) -> Self:
        origin, since_midnight = log.origin, 0.0
        if origin:
            since_midnight = 3600 * origin.hour + 60 * origin.minute + origin.second
        numbers, of_row = np.unique((log.time + since_midnight) // DAY, return_inverse=True)
        names = [
            str(origin.date() + timedelta(number) if origin else int(number) + 1)
            for number in numbers.tolist()
        ]
        return cls(names, of_row)

    def held_out(self, wanted: Sequence[str] | None, scored: Mask) -> Mask:
        """For each row. With no wishes: every third day that has readings, from the second."""
        usable = np.unique(self.of_row[scored])
        held = np.zeros(len(self.names), bool)
        if wanted is None:
            held[usable[1::3]] = True
        elif list(wanted) != ["none"]:
            for span in wanted:
                held |= self._within(span)
        if held[usable].all():
            raise ValueError(f"{option('hold_out')} leaves no day to fit")
        return held[self.of_row]

    def _within(self, span: str) -> Mask:
        first, last = map(_parts, span.split("..", 1) if ".." in span else (span, span))
        days = map(_parts, self.names)
        within = np.array([first <= day and day[: len(last)] <= last for day in days])
        if not (first and last and within.any()):
            raise ValueError(
                f"{option('hold_out')}: {span!r} names none of the log's days, "
                f"which run from {self.names[0]} to {self.names[-1]}"
            )
        return within


def _parts(day: str) -> tuple[int, ...]:
    parts = day.strip().split("-")
    return tuple(map(int, parts)) if all(map(str.isdecimal, parts)) else ()
