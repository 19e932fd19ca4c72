"""NREL's Measurement and Instrumentation Data Center: one station, on local standard time."""

from collections.abc import Sequence
from datetime import timedelta, timezone

from troughctl.weather.formats import plain
from troughctl.weather.layout import Layout, StampOf, find_signals, whole
from troughctl.weather.options import WeatherOptions
from troughctl.weather.stamps import STANDARD_TIMES
from troughctl.weather.table import Table

_CELSIUS = r".*\[(deg ?|\W*)c\]"
_DNI = (r"direct normal(?!.*(uv|stdev)).*\[w/m\^?2\]", r"direct (nip|chp).*\[w/m\^?2\]")
_COLUMNS = {
    "ghi": (r"global (horiz|psp|cm)(?!.*stdev).*\[w/m\^?2\]",),
    "t_ambient": (r".*(dry bulb|air) temp" + _CELSIUS, r"temperature @" + _CELSIUS),
    "wind_speed": (r"avg wind speed(?!.*dev).*\[m/s\]",),
    "wind_direction": (r"avg wind direction(?!.*dev).*",),
    "zenith": (r"(solar )?zenith angle.*",),
    "azimuth": (r"(solar )?azimuth angle.*",),
}


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    clock, date = table.find("|".join(STANDARD_TIMES)), table.find(r"date \(mm/dd/yyyy\)")
    year, day = table.find("year"), table.find("doy")
    if clock is None or options.time_column or options.date_column:
        return None
    stamp_of: StampOf
    if date is not None:
        stamp_of = plain.day_and_clock(date, clock)
    elif year is not None and day is not None:

        def stamp_of(cells: Sequence[str]) -> tuple[str, str]:
            return f"{whole(cells[year])} day {whole(cells[day])}", cells[clock]
    else:
        return None
    zone = table.names[clock]
    return Layout(
        table=table,
        stamp_of=stamp_of,
        dni=table.find_all(*_DNI)[:1],
        signals=find_signals(table, _COLUMNS),
        zone=timezone(timedelta(hours=STANDARD_TIMES[zone]), zone.upper()),
        date_order="mdy",
        ragged=True,
    )
