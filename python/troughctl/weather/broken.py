"""Broken cloud: sharp-edged shadows, from tens of metres to kilometres across."""

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.fractal import FractalPattern
from troughctl.weather.record import Wind

DEPTH = 0.85
"""Share of the light that a cloud takes."""
LONGEST_WAVE = 5000.0
"""In metres, for clouds about 1.5 km across."""
_EDGE = 0.1  # of the pattern's spread, over which a shadow sets in: about 20 m


def shaded_share(pattern: Floats, cover: Floats | float) -> Floats:
    """Of the samples along the last axis, when clouds lie on the pattern's highest `cover`."""
    from scipy.special import ndtri

    threshold = -ndtri(np.clip(cover, 0, 1))
    shade = pattern - threshold
    shade /= _EDGE
    shade += 0.5
    # The samples are few, and NumPy is slow along a short last axis.
    samples = np.moveaxis(shade.clip(0, 1, out=shade), -1, 0)
    return np.asarray(sum(samples[1:], samples[0]) / len(samples))


def usual_wind(seed: int) -> Wind:
    """From any side, at 5 to 12 m/s."""
    speed, direction = np.random.default_rng([seed, 1]).uniform([5, 0], [12, 360]).tolist()
    return Wind(speed=speed, direction=direction)


class BrokenClouds:
    """A steady clear sky, part of it covered. A seed always gives the same clouds."""

    DURATION = 4 * 3600.0
    CLEAR_SKY, AMBIENT = 900.0, 25.0

    def __init__(
        self, points: Floats, cover: float, wind: Wind | None = None, seed: int = 0
    ) -> None:
        """`points` is (places, samples, 2), in metres. A place's light is its samples' mean."""
        self._shape = points.shape[:2]
        self._pattern = FractalPattern(
            points.reshape(-1, 2), wind or usual_wind(seed), LONGEST_WAVE, seed
        )
        self._cover = cover

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI as (times, places) in W/m², and ambient temperature as (times,) in °C."""
        shaded = shaded_share(
            self._pattern.at(times).reshape(len(times), *self._shape), self._cover
        )
        return self.CLEAR_SKY * (1 - DEPTH * shaded), np.full(len(times), self.AMBIENT)
