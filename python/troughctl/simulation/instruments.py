"""What a controller is told of a simulated field."""

from itertools import cycle

import numpy as np

from troughctl._checks import Floats
from troughctl.measurement import Measurement
from troughctl.simulation.field import SimulatedField
from troughctl.simulation.periods import Period
from troughctl.simulation.scenario import Scenario

_BRIGHTEST = 1400.0
# W/m². Weather repeats exactly where a file rounds or ends, which a working sensor never does.
_FLICKER = 1e-9


class Instruments:
    """Thermometers, sun sensors and a sky forecast, each with its own seeded errors."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, plant = scenario, scenario.plant
        self._sensors, self._forecaster, biases = np.random.default_rng(scenario.seed).spawn(3)
        self._biases = biases.normal(0, scenario.sensor_bias, (plant.loops, plant.collectors))
        self._flicker = cycle((0.0, _FLICKER))
        count = scenario.pyrheliometers or 0
        self._stations = (2 * np.arange(count) + 1) * plant.loops // max(2 * count, 1)
        """The loops at whose first collectors they stand."""

    def read(self, field: SimulatedField, period: Period) -> Measurement:
        """The readings at the start of `period`."""
        measurement = Measurement(
            time=period.time,
            t_out=self._noisy(field.t_out),
            t_in=field.t_in,
            t_ambient=float(period.t_ambient[0]),
            optics=float(period.optics[0]) if self._scenario.tracks_sun else None,
            forecast=self._forecast(period.dni_ahead),
        )
        dni = period.dni[0] + next(self._flicker)
        if self._stations.size > 1:
            measurement.pyrheliometers = dni[self._stations, 0]
        else:
            measurement.dni = (
                float(dni[self._stations[0], 0]) if self._stations.size else dni.mean(axis=1)
            )
        if self._scenario.plant.collectors > 1 and self._scenario.collector_thermometers:
            measurement.t_collectors = self._noisy(field.t_collectors + self._biases)
        return measurement

    def _noisy(self, t: Floats) -> Floats:
        noise = self._scenario.sensor_noise
        return t + self._sensors.normal(0, noise, t.shape) if noise else t

    def _forecast(self, truth: Floats) -> Floats | None:
        error = self._scenario.forecast_error
        if error is None:
            return None
        if not error:
            return truth.copy()
        return np.clip(truth * self._forecaster.normal(1, error, truth.shape), 0, _BRIGHTEST)
