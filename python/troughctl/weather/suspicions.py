"""Weather that can be run, but looks wrong."""

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.options import option
from troughctl.weather.record import WeatherRecord, clock
from troughctl.weather.stamps import DAY
from troughctl.weather.sun import ComputedSun

_BRIGHT_DNI = 200.0
_NIGHT_ZENITH = 96.0
_FROZEN_SECONDS = 3600.0
_FROZEN_ROWS = 30


def suspicions(record: WeatherRecord) -> tuple[str, ...]:
    if record.start is None:
        return ()
    return tuple(filter(None, [_sunshine_at_night(record), _frozen_sensor(record)]))


def bright_times(record: WeatherRecord, probes: int) -> Floats:
    """Times of bright sun, thinned to not many more than `probes`."""
    bright: Floats = record.time[record.dni.max(axis=1) > _BRIGHT_DNI]
    return bright[:: max(1, len(bright) // probes)]


def _sunshine_at_night(record: WeatherRecord) -> str | None:
    start, site = record.start, record.site
    probes = bright_times(record, 1000)
    if start is None or not probes.size:
        return None
    if site:
        dark = ComputedSun(site, start).position(probes)[0] > _NIGHT_ZENITH
        where = f"the sun is down at latitude {site.latitude:g}, longitude {site.longitude:g}"
        advice = f"{option('longitude')} (west is negative) and {option('stamp')}"
    else:
        hour = (3600 * start.hour + 60 * start.minute + probes) % DAY / 3600
        dark = (hour > 23) | (hour < 3)
        where = "the file's clock says night"
        advice = f"give {option('latitude')} and {option('longitude')}"
    if dark.mean() <= 0.01:
        return None
    return (
        f"{dark.mean():.0%} of the sunshine comes while {where}, first at "
        f"{clock(start, probes[dark][0])}: check {option('timezone')}, {advice}"
    )


def _frozen_sensor(record: WeatherRecord) -> str | None:
    for column, dni in enumerate(record.dni.T, 1):
        edges = np.r_[0, np.flatnonzero(np.diff(dni)) + 1, len(dni)]
        first, last = edges[:-1], edges[1:] - 1
        long = record.time[last] - record.time[first] >= _FROZEN_SECONDS
        for run in np.flatnonzero(long & (last - first >= _FROZEN_ROWS) & (dni[first] > 50))[:1]:
            name = "DNI" if record.dni.shape[1] == 1 else f"DNI of loop {column}"
            since, until = (clock(record.start, record.time[i[run]]) for i in (first, last))
            return (
                f"{name} stays at exactly {dni[first[run]]:g} W/m² from {since} to {until}: "
                "the sensor may be frozen"
            )
    return None
