"""The sunlight on each loop at any instant, computed when asked for."""

from typing import Protocol

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.record import WeatherRecord, Wind


class Sky(Protocol):
    """Weather over a field's loops."""

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI in W/m², and ambient temperature as (times,) in °C.

        DNI is (times, loops), or has a value for each collector of each loop in turn.
        """


class RecordedSky:
    """A record's weather. One station's clouds reach each place as the wind carries them."""

    def __init__(self, record: WeatherRecord, positions: Floats, wind: Wind | None = None) -> None:
        """`positions` is (places, 2): metres east and north of the station."""
        columns, loops = record.dni.shape[1], len(positions)
        if columns not in (1, loops):
            raise ValueError(f"the weather has DNI for {columns} loops, and the plant has {loops}")
        wind = wind or record.wind
        self._record = record
        self.spacing = float(np.median(np.diff(record.time)))
        """Usual time between rows, s."""
        self._delays = wind.frame(positions)[0] / wind.speed if columns == 1 else np.zeros(1)

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI and ambient temperature, linear between rows and held beyond the record's ends."""
        record = self._record
        dni = _interpolate(record.time, record.dni, times[:, None] - self._delays)
        return dni, _interpolate(record.time, record.t_ambient[:, None], times[:, None])[:, 0]


def _interpolate(time: Floats, values: Floats, at: Floats) -> Floats:
    """`values` is (rows, columns), and `at` is (times, 1), or (times, places) for one column."""
    # Only the rows around `at` matter. In a long run they are few, and half the time dark.
    ends = at.min(initial=time[-1]), at.max(initial=time[0])
    first, last = np.sort(np.searchsorted(time[1:-1], ends, side="right"))
    time, values = time[first : last + 2], values[first : last + 2]
    if not values.any():
        return np.zeros(np.broadcast_shapes(at.shape, values.shape[1:]))
    row = np.searchsorted(time[1:-1], at, side="right") if last > first else np.zeros((1, 1), int)
    share = np.clip((at - time.take(row)) / np.diff(time).take(row), 0, 1)
    if values.shape[1] == 1:
        before, after = values.take(row), values[1:].take(row)
    else:
        before, after = values[row[:, 0]], values[row[:, 0] + 1]
    return np.asarray((1 - share) * before + share * after)
