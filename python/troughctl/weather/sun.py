"""Where the sun stands, and how much of its light a tracking trough catches."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl._extras import require
from troughctl.equipment import Collector


class Sun(Protocol):
    """The sun's path through a run."""

    def position(self, times: Floats) -> tuple[Floats, Floats]:
        """Apparent zenith, and azimuth clockwise from north, in degrees."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """Where a field stands."""

    latitude: float
    """Degrees north."""
    longitude: float
    """Degrees east, so negative in the Americas."""

    def __post_init__(self) -> None:
        check.number("latitude", self.latitude, -90, 90)
        check.number("longitude", self.longitude, -180, 180)


class ComputedSun:
    """The sun over a site, from a start that knows its time zone."""

    def __init__(self, site: Site, start: datetime | None) -> None:
        if start is None or start.tzinfo is None:
            raise ValueError("a site needs weather with dates and a time zone, to place the sun")
        self.site, self._start = site, start

    def position(self, times: Floats) -> tuple[Floats, Floats]:
        pandas, solar = require("pandas", "weather"), require("pvlib.solarposition", "weather")
        stamps = pandas.to_datetime(self._start.timestamp() + times, unit="s", utc=True)
        sun = solar.get_solarposition(stamps, self.site.latitude, self.site.longitude)
        return sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()


class RecordedSun:
    """The angles that a station logged, linear between its rows."""

    def __init__(self, time: Floats, zenith: Floats, azimuth: Floats) -> None:
        self._time, self._zenith = time, zenith
        self._azimuth = np.unwrap(azimuth, period=360)

    def position(self, times: Floats) -> tuple[Floats, Floats]:
        azimuth = np.interp(times, self._time, self._azimuth) % 360
        return np.interp(times, self._time, self._zenith), azimuth


def elevation(collector: Collector | None, zenith: Floats, azimuth: Floats) -> Floats:
    """Of the sun as seen along the collector's axis, degrees. Without one, its plain elevation."""
    if collector is None:
        return 90 - zenith
    across = np.sin(np.radians(zenith)) * np.sin(np.radians(azimuth - collector.axis_azimuth))
    return np.asarray(np.degrees(np.arctan2(np.cos(np.radians(zenith)), np.abs(across))))


def optics(collector: Collector | None, aperture: float, zenith: Floats, azimuth: Floats) -> Floats:
    """Share of the DNI left after incidence, end and row-shading losses. `aperture` is in m."""
    if collector is None:
        return np.ones_like(zenith)
    angle, lit = tracking(collector, aperture, zenith, azimuth)
    return incidence_share(collector, angle) * lit


def tracking(
    collector: Collector, aperture: float, zenith: Floats, azimuth: Floats
) -> tuple[Floats, Floats]:
    """The incidence angle in radians, and the share not in shade. At night both are 0."""
    axis = collector.axis_azimuth
    tracked = require("pvlib.tracking", "weather").singleaxis(
        zenith, azimuth, axis_azimuth=axis, max_angle=90, backtrack=False
    )
    shaded = require("pvlib.shading", "weather").shaded_fraction1d(
        zenith,
        azimuth,
        axis,
        tracked["tracker_theta"],
        collector_width=collector.width or aperture,
        pitch=collector.row_spacing,
    )
    angle, lit = np.where(zenith < 90, np.nan_to_num([np.radians(tracked["aoi"]), 1 - shaded]), 0.0)
    return angle, lit


def incidence_share(collector: Collector, angle: Floats) -> Floats:
    """Share of the DNI left after incidence and end losses, at an angle in radians."""
    a, b, c = collector.incidence_modifier
    incidence = np.maximum(a * np.cos(angle) + b * angle + c * angle**2, 0)
    on_tube = np.maximum(1 - collector.focal_length * np.tan(angle) / collector.length, 0)
    return np.asarray(incidence * on_tube)
