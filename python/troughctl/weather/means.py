"""Hourly means as a series that keeps each hour's energy."""

from dataclasses import replace

import numpy as np

from troughctl._checks import Floats
from troughctl.weather.record import WeatherRecord
from troughctl.weather.sun import Sun

_SHORTEST_MEAN = 1800.0  # s
_PARTS = 20
_SMOOTHINGS, _REFILLS = 3, 40
_HEADROOM = 1.03


def are_means(time: Floats) -> bool:
    """Whether rows are so far apart that each must stand for the interval around it."""
    return bool(np.median(np.diff(time)) >= _SHORTEST_MEAN)


def spread(record: WeatherRecord, sun: Sun | None) -> WeatherRecord:
    """One station's DNI and the air in finer rows. Lines from mean to mean would flatten the noon,
    and move the first and last light into the night, where a trough cannot catch it."""
    time, means = record.time, record.dni[:, 0]
    edges = np.r_[time[0], (time[:-1] + time[1:]) / 2, time[-1]]
    fine = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_PARTS) + 0.5) / _PARTS
    up = np.ones_like(fine)
    if sun:
        up *= sun.position(fine.ravel())[0].reshape(fine.shape) < 90

    def shortfall(series: Floats) -> Floats:
        found = series.mean(axis=1)
        return np.asarray(np.divide(means, found, out=np.zeros_like(means), where=found > 0))

    levels = means
    for _ in range(_SMOOTHINGS):
        dni = np.interp(fine, time, levels) * up
        levels = levels * shortfall(dni)
    # A bright hour beside a dark one must not peak far above any that was measured.
    lit, beside = shortfall(up), np.pad(means, 1)
    highest = np.minimum(
        _HEADROOM * np.max([beside[:-2], lit, beside[2:]], axis=0), _HEADROOM * means.max()
    )
    for _ in range(_REFILLS):
        dni = np.minimum(dni * shortfall(dni)[:, None], highest[:, None])
    return replace(
        record,
        time=fine.ravel(),
        dni=dni.reshape(-1, 1),
        t_ambient=np.interp(fine.ravel(), time, record.t_ambient),
        t_ref=None,
        wind_speed=None,
    )
