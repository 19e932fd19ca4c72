"""Where a format keeps each signal, and what its times mean."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache

from troughctl.weather.record import WeatherError
from troughctl.weather.sun import Site
from troughctl.weather.table import Table, tidy

StampOf = Callable[[Sequence[str]], tuple[str, str | float]]
"""From a row to its day (empty if it has none), and its time of day as text or in seconds."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    table: Table
    stamp_of: StampOf
    dni: Sequence[int]
    signals: dict[str, int] = field(default_factory=dict)
    """The columns of `Readings.signals`."""
    zone: tzinfo | None = None
    site: Site | None = None
    stamp: str = "instant"
    delay: float = 0.0
    """How long after its stamp a row holds, s."""
    date_order: str | None = None
    ragged: bool = False
    """Rows may be longer than the header."""
    may_be_typical: bool = False
    """Each month may come from a different year."""


def find_signals(table: Table, patterns: dict[str, tuple[str, ...]]) -> dict[str, int]:
    found = {signal: table.find(*choices) for signal, choices in patterns.items()}
    return {signal: column for signal, column in found.items() if column is not None}


def header_number(cell: str, name: str) -> float:
    try:
        return float(tidy(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        raise WeatherError(f"the {name} in its header, {cell[:40]!r}, is not a number") from None


def header_site(latitude: str, longitude: str) -> Site:
    north, east = header_number(latitude, "latitude"), header_number(longitude, "longitude")
    try:
        return Site(latitude=north, longitude=east)
    except ValueError as error:
        raise WeatherError(f"in its header, {error}") from None


def header_zone(cell: str) -> tzinfo:
    hours = header_number(cell, "time zone")
    if not -14 <= hours <= 14:
        raise WeatherError(f"the time zone in its header, {cell!r}, is not hours from UTC")
    return timezone(timedelta(hours=hours))


@lru_cache(maxsize=4096)
def whole(cell: str) -> int:
    """A part of a date, which a spreadsheet may have written as 2,017 or 2017.0."""
    match = re.fullmatch(r"\+?(\d)[,.'\u2019\s](?!000)(\d{3})|\+?(\d{1,4})([.,]0*)?", cell.strip())
    if not match:
        raise ValueError(f"{cell[:40]!r} is not a year, month, day, hour or minute")
    return int(match[3] or match[1] + match[2])


def day_text(year: str, month: str, day: str) -> str:
    return f"{whole(year)}-{whole(month)}-{whole(day)}"
