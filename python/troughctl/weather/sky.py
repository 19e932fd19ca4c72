"""The sunlight on each loop at any instant, computed when asked for."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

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
        self._columns = np.arange(columns)

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI and ambient temperature, linear between rows and held beyond the record's ends."""
        record = self._record
        dni = _interpolate(record.time, record.dni, times[:, None] - self._delays, self._columns)
        return dni, _interpolate(record.time, record.t_ambient[:, None], times, 0)


def _interpolate(
    time: Floats, values: Floats, at: Floats, columns: int | NDArray[np.intp]
) -> Floats:
    row = np.clip(np.searchsorted(time, at, side="right") - 1, 0, len(time) - 2)
    share = np.clip((at - time[row]) / (time[row + 1] - time[row]), 0, 1)
    return np.asarray((1 - share) * values[row, columns] + share * values[row + 1, columns])
