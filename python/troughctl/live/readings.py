"""Whether what a node returned can be trusted."""

from dataclasses import dataclass
from datetime import datetime
from math import inf, isnan, nan
from time import monotonic
from typing import Any

import numpy as np
from asyncua import ua

from troughctl.live.points import wrong_shape
from troughctl.live.session import value_of
from troughctl.live.tags import Tag

STALE, HUNG = "stale", "the watchdog has stopped"
_FIRST_YEAR = 1971  # before it, a timestamp is some system's zero


@dataclass(slots=True)
class Reading:
    """One node's."""

    held: list[float]
    """NaN where there is no number. A word is given as its code."""
    quality: str
    age: float | None
    """Since the server last knew it to be right, in wall time, s."""
    doubt: str | None
    """Why it is not to be used."""


def interpret(
    result: ua.DataValue, tag: Tag, values: int, now: datetime | None, speed: float
) -> Reading:
    """`now` is the server's clock, which also made the server's timestamp.

    The source's timestamp is of no use: it marks the last change, by another clock.
    """
    code, stamp = result.StatusCode, result.ServerTimestamp
    is_good = code is None or code.is_good()
    quality = "Good" if code is None or not code.value else str(code.name)
    known = now and stamp and stamp.year >= _FIRST_YEAR
    age = max((now - stamp).total_seconds(), 0.0) if known and now and stamp else None
    held, doubt = _numbers(value_of(result), tag, values)
    if not is_good:
        doubt = quality
    elif doubt is None and age is not None and age * speed > tag.max_age:
        doubt = STALE
    return Reading(held, quality, age, doubt)


def _numbers(value: Any, tag: Tag, values: int) -> tuple[list[float], str | None]:
    given = [value]
    if value is not None and (tag.array or isinstance(value, list)):
        if problem := wrong_shape(np.shape(value), tag, values):
            return [nan] * values, problem
        given = np.ravel(value).tolist()[tag.first or 0 :][:values]
    if tag.codes and value is not None:
        code = tag.codes.get(_word(given[0]), given[0])
        if code not in tag.codes.values():
            return [nan], f"{given[0]!r:.40} is none of its codes"
        given = [code]
    held = [_number(item) for item in given] * (values // len(given))
    return held, "not a number" if all(map(isnan, held)) else None


def _word(value: Any) -> str:
    return "_".join(value.lower().replace("-", " ").split()) if isinstance(value, str) else ""


def _number(value: Any) -> float:
    if isinstance(value, datetime):  # a PLC's clock, as its watchdog
        return value.timestamp()
    return float(value) if isinstance(value, int | float) else nan


class Watchdog:
    """A value that the PLC keeps changing. It outlives sessions, as a hang does."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        """In wall time, s."""
        self._value: float | None = None
        self._changed = -inf

    def see(self, reading: Reading) -> None:
        if reading.doubt is None:
            if self._value not in (None, reading.held[0]):
                self._changed = monotonic()
            self._value = reading.held[0]

    @property
    def has_stopped(self) -> bool:
        """Or has never been seen to change. With endless patience there is no watchdog."""
        return monotonic() - self._changed > self.patience
