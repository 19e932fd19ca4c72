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
        self._thermometers = scenario._failures("thermometer")
        self._pyrheliometers = scenario._failures("pyrheliometer")
        self._last_sound: dict[int, float] = {}

    def read(self, field: SimulatedField, period: Period) -> Measurement:
        """The readings at the start of `period`."""
        scenario, t_out, t_collectors = self._scenario, self._noisy(field.t_out), None
        if scenario.plant.collectors > 1 and scenario.collector_thermometers:
            t_collectors = self._noisy(field.t_collectors + self._biases)
        self._spoil(t_out, t_collectors, period.time)
        measurement = Measurement(
            time=period.time,
            t_out=t_out,
            t_in=field.t_in,
            t_ambient=float(period.t_ambient[0]),
            optics=float(period.optics[0]) if scenario.tracks_sun else None,
            forecast=self._forecast(period.dni_ahead),
            t_collectors=t_collectors,
            t_header=field.t_header,
            sun_elevation=period.sun_elevation,
            wind=period.wind,
        )
        dni = self._sun(period)
        if self._stations.size > 1:
            measurement.pyrheliometers = dni
        else:
            measurement.dni = float(dni[0]) if self._stations.size else dni
        return measurement

    def _sun(self, period: Period) -> Floats:
        """The DNI that each pyrheliometer reads, or each loop's sensor."""
        light = period.dni[0] + next(self._flicker)
        dni: Floats = (
            light[self._stations, 0] if self._stations.size else light.sum(axis=1) / light.shape[1]
        )
        for failure in self._pyrheliometers:
            if failure._covers(period.time):
                dni[failure.loop or failure.pyrheliometer or 0] *= failure._share_left(period.time)
        return dni

    def _spoil(self, t_out: Floats, t_collectors: Floats | None, time: float) -> None:
        """Change the readings of failed thermometers in place."""
        # The stuck go last, as they repeat whatever else was wrong with them.
        for index, failure in enumerate(sorted(self._thermometers, key=lambda f: f.size is None)):
            loop, readings = failure.loop or 0, t_out
            if failure.collector is not None and t_collectors is not None:
                readings = t_collectors[:, failure.collector]
            if not failure._covers(time):
                self._last_sound[index] = readings[loop]
            elif failure.size is None:
                readings[loop] = self._last_sound.setdefault(index, readings[loop])
            else:
                readings[loop] += failure.size * failure._grown(time)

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
