"""EnergyPlus weather: no column names, and hours 1 to 24 that end at their stamp."""

from collections.abc import Sequence
from dataclasses import replace

from troughctl.weather.layout import (
    Layout,
    day_text,
    header_site,
    header_zone,
    whole,
)
from troughctl.weather.options import WeatherOptions
from troughctl.weather.table import Table, tidy

_WIDTH = 22
_COLUMNS = {"t_ambient": 6, "ghi": 13, "dni": 14, "wind_direction": 20, "wind_speed": 21}


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if table.names[0] != "data periods":
        return None
    places = [cells for cells in table.above if len(cells) >= 9 and tidy(cells[0]) == "location"]
    if not places:
        return None
    latitude, longitude, zone = places[0][6:9]
    hourly = table.names[2:3] == ("1",)

    def stamp_of(cells: Sequence[str]) -> tuple[str, float]:
        minute = 60 if hourly else whole(cells[4]) or 60
        return day_text(*cells[:3]), 3600.0 * (whole(cells[3]) - 1) + 60 * minute

    names = {column: name for name, column in _COLUMNS.items()}
    signals = dict(_COLUMNS)
    return Layout(
        table=replace(table, titles=tuple(names.get(i, "") for i in range(_WIDTH))),
        stamp_of=stamp_of,
        dni=[signals.pop("dni")],
        signals=signals,
        zone=header_zone(zone),
        site=header_site(latitude, longitude),
        stamp="end",
        ragged=True,
        may_be_typical=True,
    )
