"""NREL's TMY3: a line on the site, then hours that end at their stamp, in standard time."""

from dataclasses import replace

from troughctl.weather.formats import plain
from troughctl.weather.layout import Layout, header_site, header_zone
from troughctl.weather.options import WeatherOptions
from troughctl.weather.table import Table


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if table.find("dni source") is None:
        return None
    stations = [cells for cells in table.above if len(cells) >= 7 and cells[5].strip()]
    if not stations or not (found := plain.layout(table, options)):
        return None
    zone, latitude, longitude = stations[-1][3:6]
    return replace(
        found,
        site=header_site(latitude, longitude),
        zone=header_zone(zone),
        stamp="end",
        may_be_typical=True,
    )
