"""The small, sharp shadows that one station's series averages away."""

from dataclasses import replace

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.broken import DEPTH, LONGEST_WAVE, shaded_share
from troughctl.weather.fractal import FractalPattern
from troughctl.weather.record import WeatherRecord, Wind
from troughctl.weather.sky import RecordedSky

_LONGEST_DIP = 3600.0  # s; a slower change is the sun's path or the haze
_SHALLOWEST_DIP = 20.0  # W/m², so that a clear day's flutter makes no clouds


class DetailedSky:
    """A station's dips as full shade on part of the ground, which keeps the mean light."""

    def __init__(self, record: WeatherRecord, points: Floats, wind: Wind, seed: int) -> None:
        """`points` is (places, samples, 2), in metres. A place's light is its samples' mean."""
        self._shape, places = points.shape[:2], points.mean(axis=1)
        spacing = float(np.median(np.diff(record.time)))
        bright = _between_clouds(record.dni[:, 0], spacing)
        self._measured = RecordedSky(record, places, wind)
        self._bright = RecordedSky(replace(record, dni=bright[:, None]), places, wind)
        # Longer waves are in the record already.
        unresolved = min(2 * spacing * wind.speed, LONGEST_WAVE)
        self._pattern = FractalPattern(points.reshape(-1, 2), wind, unresolved, seed)

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI as (times, places) in W/m², and ambient temperature as (times,) in °C."""
        (measured, t_ambient), (bright, _) = (
            self._measured.sample(times),
            self._bright.sample(times),
        )
        depth = bright - np.minimum(measured, (1 - DEPTH) * bright)
        cover = np.divide(bright - measured, depth, out=np.zeros_like(depth), where=depth > 0)
        pattern = self._pattern.at(times).reshape(len(times), *self._shape)
        return bright - depth * shaded_share(pattern, cover[:, :, None]), t_ambient


def _between_clouds(dni: Floats, spacing: float) -> Floats:
    """The series with its dips filled in. A closing leaves ramps and peaks as they are."""
    from scipy.ndimage import grey_closing

    reach = min(max(round(_LONGEST_DIP / 2 / spacing), 1), len(dni))
    # Padded, or a ramp at either end would count as a dip.
    closed = grey_closing(np.pad(dni, reach, mode="edge"), (2 * reach + 1,), mode="nearest")
    return np.asarray(np.maximum(closed[reach:-reach] - _SHALLOWEST_DIP, dni))
