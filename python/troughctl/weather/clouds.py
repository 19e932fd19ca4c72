"""A made-up day: a clear sky, crossed by round clouds."""

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.record import Wind

_HOUR = 3600.0
_SPELLS = np.array([[1.0, 1.9], [2.9, 4.2], [5.2, 6.2]]) * _HOUR
_CLOUDS_PER_METRE = 0.12
_RADII = (35.0, 130.0)
_DEPTHS = (0.15, 0.55)


class CloudyDay:
    """From 08:30 to 15:30, with three spells of cloud. A seed always gives the same day."""

    DURATION = 7 * _HOUR
    WIND = Wind(speed=1.5, direction=250.0)

    def __init__(self, positions: Floats, wind: Wind | None = None, seed: int = 0) -> None:
        """`positions` is (loops, 2): metres east and north of the field's centre."""
        wind = wind or self.WIND
        self._speed = wind.speed
        self._downwind, self._across = wind.frame(positions)
        reach = np.abs(self._across).max() + _RADII[1]
        count = round(2 * reach * _CLOUDS_PER_METRE)
        random = np.random.default_rng(seed)
        spells = _SPELLS[np.arange(count) % len(_SPELLS)]
        self._clouds = np.column_stack(
            [
                random.uniform(spells[:, 0], spells[:, 1]),
                random.uniform(-reach, reach, count),
                random.uniform(*_RADII, count),
                random.uniform(*_DEPTHS, count),
            ]
        )

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """DNI as (times, loops) in W/m², and ambient temperature as (times,) in °C."""
        clear = 920 - 180 * (2 * times / self.DURATION - 1) ** 2
        dni = np.repeat(clear[:, None], len(self._across), axis=1)
        for arrival, offset, radius, depth, first, last in self._passing(times):
            beside = np.abs(self._across - offset) < radius
            under = np.flatnonzero(beside & (first < self._downwind) & (self._downwind < last))
            if under.size:
                along = self._downwind[under] - self._speed * (times[:, None] - arrival)
                dni[:, under] *= _light_left(along, self._across[under] - offset, radius, depth)
        return dni, 18 + 10 * np.sin(times / self.DURATION * 0.6 * np.pi)

    def _passing(self, times: Floats) -> list[list[float]]:
        """The clouds that reach the field, each with the stretch downwind that it sweeps."""
        arrival, _, radius, _ = self._clouds.T
        first = self._speed * (times.min(initial=np.inf) - arrival) - radius
        last = self._speed * (times.max(initial=-np.inf) - arrival) + radius
        near = (first < self._downwind.max()) & (last > self._downwind.min())
        passing: list[list[float]] = np.column_stack([self._clouds, first, last])[near].tolist()
        return passing


def _light_left(along: Floats, across: Floats, radius: float, depth: float) -> Floats:
    """At these distances from a cloud's centre. The result takes the place of `along`."""
    share = np.square(along, out=along)
    share += across**2
    share /= radius**2
    np.maximum(np.subtract(1, share, out=share), 0, out=share)
    share *= share
    share *= depth
    return np.subtract(1, share, out=share)
