"""From each row's written day and time to a rising time axis, through daylight saving."""

from array import array
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from math import isfinite, nan

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.layout import Layout
from troughctl.weather.options import WeatherOptions, option
from troughctl.weather.record import WeatherError
from troughctl.weather.stamps import DATE_ORDERS, DAY, EPOCH, possible_days, time_of_day, zone_named

_TO_MIDDLE = {"instant": 0.0, "middle": 0.0, "start": 0.5, "end": -0.5}
# Clocks change on a quarter of an hour everywhere.
_QUARTER = 900.0


class Timeline:
    """Collects stamps. Their meaning waits for the last, as one date can settle all the others."""

    def __init__(self, layout: Layout, options: WeatherOptions) -> None:
        self._layout, self._options = layout, options
        self._day_index: dict[str, int] = {}
        self._days: list[tuple[int, str, dict[str, date]]] = []
        self._stamps = array("d")
        self.typical_year: int | None = None

    def __len__(self) -> int:
        return len(self._stamps) // 4

    def add(self, line: int, day: str, clock: str | float) -> None:
        seconds, offset = time_of_day(clock) if isinstance(clock, str) else (clock, nan)
        if not isfinite(seconds):
            raise ValueError("the time is missing")
        if day not in self._day_index:
            self._days.append((line, day, possible_days(day) if day else {}))
            self._day_index[day] = len(self._days) - 1
        self._stamps.extend((line, self._day_index[day], seconds, offset))

    def resolve(self) -> tuple[Floats, datetime | None, int]:
        """Rising seconds, the instant that they count from, and -1 if the file is newest first."""
        stamps = np.asarray(self._stamps).reshape(-1, 4)
        dated = any(text for _, text, _ in self._days)
        if dated:
            stamps[:, 2] += DAY * self._day_numbers()[stamps[:, 1].astype(int)]
        order = 1 if stamps[0, 2] <= stamps[-1, 2] else -1
        lines, _, wall, offsets = stamps[::order].T
        given = self._options.timezone
        zone = zone_named(given) if given else self._layout.zone
        time = wall
        if np.isfinite(offsets).any():
            for row in np.flatnonzero(np.isnan(offsets))[:1]:
                raise WeatherError(f"line {lines[row]:.0f}: no UTC offset, which other rows have")
            time = wall - offsets
            zone = zone if given else timezone(timedelta(seconds=offsets[0]))
        elif dated and zone:
            time = wall - _utc_offsets(wall, zone, lines)
        steps = np.diff(time)
        for row in np.flatnonzero(steps <= 0)[:1]:
            advice = f"; if clocks went back, set {option('timezone')} to a zone like Europe/Madrid"
            raise WeatherError(
                f"line {lines[row + 1]:.0f}: the time is repeated or out of order"
                + (advice if dated and steps[row] >= -3600 else "")
            )
        stamp = self._options.stamp or self._layout.stamp
        time = time + self._layout.delay + _TO_MIDDLE[stamp] * np.median(steps)
        if not dated:
            return time, None, order
        origin = datetime(1970, 1, 1) + timedelta(seconds=float(time[0]))
        if zone:
            origin = origin.replace(tzinfo=UTC).astimezone(zone)
        return time - time[0], origin, order

    def _day_numbers(self) -> Floats:
        days = self._settled_days()
        spliced = any(a.year != b.year and abs((b - a).days) > 31 for a, b in pairwise(days))
        one_year = len(days) <= 380 and len({day.month for day in days}) == 12
        if spliced and (one_year or (self._layout.may_be_typical and len(days) <= 380)):
            leap = any((day.month, day.day) == (2, 29) for day in days)
            self.typical_year = year = 1992 if leap else 1990
            closes = (days[-2].month, days[-1].month, days[-1].day) == (12, 1, 1)
            days = [day.replace(year=year) for day in days]
            days[-1] = date(year + 1, 1, 1) if closes else days[-1]
        return np.array([day.toordinal() - EPOCH for day in days], dtype=float)

    def _settled_days(self) -> list[date]:
        given = self._options.date_order
        orders = [given] if given else list(DATE_ORDERS)
        for line, text, meanings in self._days:
            if not text:
                raise WeatherError(f"line {line}: the date is missing")
            if not meanings.keys() & set(orders):
                raise WeatherError(
                    f"line {line}: {text!r} is not a date in the order {' or '.join(orders)}, "
                    f"which {option('date_order') if given else 'an earlier row'} sets"
                )
            orders = [order for order in orders if order in meanings]
        if self._layout.date_order in orders:
            orders = [self._layout.date_order]
        for line, text, meanings in self._days:
            if len({meanings[order] for order in orders}) > 1:
                choices = " or ".join(f"{order} ({meanings[order]:%d %B %Y})" for order in orders)
                raise WeatherError(
                    f"line {line}: {text!r} is ambiguous: set {option('date_order')} to {choices}"
                )
        return [meanings[orders[0]] for _, _, meanings in self._days]


def _utc_offsets(wall: Floats, zone: tzinfo, lines: Floats) -> Floats | float:
    if (fixed := zone.utcoffset(None)) is not None:
        return fixed.total_seconds()
    quarters, index = np.unique(wall // _QUARTER, return_inverse=True)
    clocks = [datetime(1970, 1, 1) + timedelta(seconds=_QUARTER * q) for q in quarters.tolist()]
    before, after = (
        np.array(
            [(zone.utcoffset(c.replace(fold=fold)) or timedelta()).total_seconds() for c in clocks]
        )[index]
        for fold in (0, 1)
    )
    for row in np.flatnonzero(before < after)[:1]:
        raise WeatherError(
            f"line {lines[row]:.0f}: clocks in {zone} skipped {clocks[index[row]]:%Y-%m-%d %H:%M}; "
            f"if the logger keeps standard time, set {option('timezone')} to an offset like UTC+1"
        )
    seen_before = np.r_[False, wall[1:] <= np.maximum.accumulate(wall)[:-1]]
    return np.where(seen_before, after, before)
