"""NOAA's SURFRAD daily files: no column names, and means that end at a stamp in UTC."""

from dataclasses import replace
from datetime import UTC

from troughctl.weather.formats import plain
from troughctl.weather.layout import Layout, header_site
from troughctl.weather.options import WeatherOptions
from troughctl.weather.table import Table

_WIDTH = 48
_COLUMNS = {"ghi": 8, "dni": 12, "t_ambient": 38, "wind_speed": 42, "wind_direction": 44}


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if table.names[3:5] != ("m", "version"):
        return None
    site = header_site(*table.titles[:2])
    names = {column: name for name, column in _COLUMNS.items()}
    signals = dict(_COLUMNS)
    return Layout(
        table=replace(table, titles=tuple(names.get(i, "") for i in range(_WIDTH))),
        stamp_of=plain.from_parts(0, 2, 3, 4, 5),
        dni=[signals.pop("dni")],
        signals=signals,
        zone=UTC,
        # Every station is in the United States, and headers give west with either sign.
        site=replace(site, longitude=-abs(site.longitude)),
        stamp="end",
    )
