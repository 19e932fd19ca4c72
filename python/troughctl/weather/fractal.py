"""A random pattern with structure at every scale, which drifts and changes shape."""

from math import pi

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.record import Wind

_WAVES = 160
_SHORTEST = 30.0  # m
_ROUGHNESS = 0.6  # a wave's height grows as its length to this power
_STIRRING = 1.0  # m/s at which eddies a kilometre across reshape the pattern


class FractalPattern:
    """A sum of random waves, with zero mean and unit variance at each point."""

    def __init__(self, points: Floats, wind: Wind, longest: float, seed: int) -> None:
        """`points` is (count, 2) in metres east and north, and `longest` the longest wave."""
        random = np.random.default_rng(seed)
        rank = (np.arange(_WAVES) + random.random(_WAVES)) / _WAVES
        length = _SHORTEST * (max(longest, _SHORTEST) / _SHORTEST) ** rank
        heading, phase = random.uniform(0, 2 * pi, (2, _WAVES))
        along, across = 2 * pi / length * np.array([np.cos(heading), np.sin(heading)])
        # Small eddies turn over sooner, as in Kolmogorov's turbulence.
        churn = 2 * pi / length * _STIRRING * np.cbrt(length / 1000)
        self._frequency = along * wind.speed + churn * random.standard_normal(_WAVES)
        height = length**_ROUGHNESS
        height *= np.sqrt(2 / np.square(height).sum())
        downwind, sideways = wind.frame(points)
        angle = np.outer(along, downwind) + np.outer(across, sideways) + phase[:, None]
        self._waves = np.vstack([height[:, None] * part(angle) for part in (np.cos, np.sin)])

    def at(self, times: Floats) -> Floats:
        """(times, points)."""
        angle = np.outer(times, self._frequency)
        return np.asarray(np.hstack([np.cos(angle), np.sin(angle)]) @ self._waves)
