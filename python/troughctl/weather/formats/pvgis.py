"""PVGIS typical years: stamps in UTC, with the satellite's delay given in the header."""

from dataclasses import replace
from datetime import UTC

from troughctl.weather.formats import plain
from troughctl.weather.layout import Layout, header_number, header_site
from troughctl.weather.options import WeatherOptions
from troughctl.weather.table import Table, tidy


def layout(table: Table, options: WeatherOptions) -> Layout | None:
    if "gb(n)" not in table.names:
        return None
    # A decimal comma may have split a value over two cells.
    lines = (",".join(filter(str.strip, cells)).partition(":") for cells in table.above)
    header = {tidy(key).partition(" ")[0]: value.strip(", ") for key, _, value in lines}
    if not {"latitude", "longitude"} <= header.keys():
        return None
    found = plain.layout(table, options)
    return found and replace(
        found,
        site=header_site(header["latitude"], header["longitude"]),
        zone=UTC,
        delay=3600 * header_number(header.get("irradiance", "0"), "irradiance time offset"),
        may_be_typical=True,
    )
