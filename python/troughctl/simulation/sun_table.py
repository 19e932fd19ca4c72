"""The sun's geometry through a long run."""

import numpy as np

from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.weather.sun import Sun, elevation, optics

_SPACING = 120.0  # s, in which the sun moves half a degree
_AHEAD = 10 * 86400.0


class SunTable:
    """Works out days at a time and interpolates, as each call of pvlib is slow."""

    def __init__(self, plant: Plant, sun: Sun, end: float) -> None:
        self._plant, self._sun, self._end = plant, sun, end
        self._times = self._optics = self._elevation = np.array([-np.inf])

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Optics and elevation at rising times."""
        if times[0] < self._times[0] or times[-1] > self._times[-1]:
            end = max(times[-1], min(times[0] + _AHEAD, self._end))
            self._times = _SPACING * np.arange(times[0] // _SPACING, end // _SPACING + 2)
            position = self._sun.position(self._times)
            self._optics = optics(self._plant.collector, self._plant.aperture, *position)
            self._elevation = elevation(self._plant.collector, *position)
        return (
            np.interp(times, self._times, self._optics),
            np.interp(times, self._times, self._elevation),
        )
