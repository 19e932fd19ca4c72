"""Any table with times and DNI, for one station or as `dni_1`, `dni_2`... for the loops."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from itertools import islice

from troughctl.weather.layout import (
    Layout,
    StampOf,
    day_text,
    find_signals,
    whole,
)
from troughctl.weather.options import WeatherOptions, option
from troughctl.weather.record import WeatherError
from troughctl.weather.stamps import split_stamp, zone_named
from troughctl.weather.table import Table, tidy

_UNIT = r"( ?[(\[].*[)\]]| k?w ?/? ?m.*| (deg ?|°)?c| m/?s| deg| utc)?"
_SECONDS = r"(time|t|elapsed) ?(s|sec|[(\[]s[)\]])|seconds"
_CLOCK = r"(local )?(time|hora|heure|zeit|uhrzeit|ora)" + _UNIT
_STAMP = (
    r"(local |utc )?(date ?[/&-]? ?time|time ?stamp|fecha (y )?hora|period (end|start))" + _UNIT
)
_DATE = r"(date|fecha|datum|data)" + _UNIT
_DNI = (
    r"(dni|beam|dn|gb\(n\)|direct normal( irradiance| radiation)?)" + _UNIT,
    r"(?!.*(clear|flag|source|uncert|std|min|max|qc))(.*\bdni\b|direct normal).*",
)
_COLUMNS = {
    "ghi": (r"(ghi|g\(h\)|global horizontal( irradiance)?)" + _UNIT,),
    "t_ambient": (
        r"(t ?amb(ient)?|t ?air|t2m|tdry|temp air|dry.?bulb( temp(erature)?)?)" + _UNIT,
        r"(air|ambient)( ?temp(erature)?)?" + _UNIT,
        r"temp(erature?|eratura)?" + _UNIT,
    ),
    "t_ref": ("t ref" + _UNIT,),
    "wind_speed": ("(wind ?speed|wspd|ws10m)" + _UNIT,),
    "wind_direction": ("(wind ?dir(ection)?|wdir|wd10m)" + _UNIT,),
}


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if not (times := _times(table, options)):
        return None
    stamp_of, titles = times
    zone = re.search(r"\b(utc|gmt)( ?[+-]\d\d?(:\d\d)?)?", titles)
    order = re.search(r"\b(d)d\W(m)m\W(y)y|\b(m)m\W(d)d\W(y)y", titles)
    interval = re.search(r"period (start|end)", titles)
    try:
        named_zone = zone_named(zone[0]) if zone else None
    except ValueError as error:
        raise WeatherError(f"in its header, {error}") from None
    return Layout(
        table=table,
        stamp_of=stamp_of,
        dni=[] if options.dni_columns else _dni(table),
        signals=find_signals(table, _COLUMNS),
        zone=named_zone,
        stamp=interval[1] if interval else "instant",
        date_order="".join(order.groups("")) if order else None,
    )


def day_and_clock(date: int, clock: int) -> StampOf:
    # A workbook gives a day with a midnight, and may give a time of day with a dummy day.
    split = lru_cache(maxsize=100_000)(split_stamp)
    return lambda cells: (split(cells[date])[0], split(cells[clock])[1] or cells[clock])


def from_parts(year: int, month: int, day: int, hour: int, minute: int | None) -> StampOf:
    return lambda cells: (
        day_text(cells[year], cells[month], cells[day]),
        f"{whole(cells[hour])}:{0 if minute is None else whole(cells[minute]):02}",
    )


def _times(table: Table, options: WeatherOptions) -> tuple[StampOf, str] | None:
    """How to read a row's time, and the names of the columns that hold it."""
    for title in (options.time_column, options.date_column):
        if title and tidy(title) not in table.names:
            return None
    date = table.named(options.date_column, "date_column") if options.date_column else None
    if options.time_column:
        time: int | None = table.named(options.time_column, "time_column")
    elif {"year", "month", "day", "hour"} <= set(table.names):
        year, month, day, hour = map(table.names.index, ("year", "month", "day", "hour"))
        return from_parts(year, month, day, hour, table.find("minute")), ""
    else:
        time = table.find(_STAMP, _SECONDS, _CLOCK, _DATE)
    if time is None:
        return None
    name = table.names[time]
    dated = re.fullmatch(f"{_STAMP}|{_DATE}", name)
    counted = not dated and _holds_numbers(table, time, date)
    if counted and not options.time_column and not re.fullmatch(_SECONDS, name):
        raise WeatherError(
            f"{table.titles[time]!r} holds plain numbers: save them as dates and times or, "
            f"if they are seconds, name the column with {option('time_column')}"
        )
    if counted or re.fullmatch(_SECONDS, name):
        return (lambda cells: ("", table.numbers(cells, [time])[0])), name
    if date is None and not re.fullmatch(_STAMP, name):
        date = table.find(_DATE)
    if date is None or date == time:
        return (lambda cells: _whole_stamp(cells[time])), name
    return day_and_clock(date, time), f"{table.names[date]} {name}"


def _holds_numbers(table: Table, time: int, date: int | None) -> bool:
    if date is not None or table.find(_DATE) not in (None, time):
        return False
    cells = [row[time].strip() for _, row in islice(table.rows(), 5)]
    return sum(bool(re.fullmatch(r"\d{1,7}([.,]\d*)?", cell)) for cell in cells) > len(cells) / 2


def _whole_stamp(cell: str) -> tuple[str, str]:
    day, clock = split_stamp(cell)
    if clock or not day:
        return day, clock
    if re.fullmatch(r"\d{10}", day):
        return split_stamp(datetime.fromtimestamp(int(day), UTC).isoformat())
    # Spreadsheets leave out the time at midnight.
    return day, "0:00"


def _dni(table: Table) -> list[int]:
    numbered = [re.fullmatch(r"dni ?(?:loop ?)?(\d{1,6})" + _UNIT, name) for name in table.names]
    loops = sorted((int(match[1]), column) for column, match in enumerate(numbered) if match)
    for expected, (number, _) in enumerate(loops, 1):
        if number != expected:
            raise WeatherError(
                f"it needs one column named dni_{min(expected, number) or 1}, "
                f"or the loops' columns listed in {option('dni_column')}"
            )
    if loops:
        return [column for _, column in loops]
    found = table.find_all(*_DNI)
    if len(found) > 1:
        raise WeatherError(
            f"it has several DNI columns: set {option('dni_column')} to one, "
            f"or to one for each loop, of {table.listing(found)}"
        )
    return found
