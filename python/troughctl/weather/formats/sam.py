"""NSRDB and SAM CSV: two lines on the site, then columns from Year to Minute."""

from dataclasses import replace
from itertools import pairwise

from troughctl.weather.formats import plain
from troughctl.weather.layout import (
    Layout,
    header_site,
    header_zone,
)
from troughctl.weather.options import WeatherOptions
from troughctl.weather.table import Table, tidy


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if not {"year", "month", "day", "hour"} <= set(table.names):
        return None
    lines = [cells for cells in table.above if "".join(cells).strip()]
    for keys, values in pairwise(lines):
        header = dict(zip(map(tidy, keys), values, strict=False))
        latitude = header.get("latitude") or header.get("lat")
        longitude = header.get("longitude") or header.get("lon")
        # "Local Time Zone" is the site's, even when the stamps are in UTC.
        zone = header.get("time zone") or header.get("tz")
        if latitude and longitude and zone and (found := plain.layout(table, options)):
            return replace(
                found,
                site=header_site(latitude, longitude),
                zone=header_zone(zone),
                stamp="instant" if "minute" in table.names else "start",
                may_be_typical=True,
            )
    return None
