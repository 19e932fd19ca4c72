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
    """Outlet sensors and a sky forecast, each with its own seeded errors."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._sensors, self._forecaster = np.random.default_rng(scenario.seed).spawn(2)
        self._flicker = cycle((0.0, _FLICKER))

    def read(self, field: SimulatedField, period: Period) -> Measurement:
        """The readings at the start of `period`."""
        t_out = field.t_out
        if noise := self._scenario.sensor_noise:
            t_out += self._sensors.normal(0, noise, t_out.shape)
        return Measurement(
            time=period.time,
            t_out=t_out,
            t_in=field.t_in,
            t_ambient=float(period.t_ambient[0]),
            dni=period.dni[0] + next(self._flicker),
            optics=float(period.optics[0]) if self._scenario.tracks_sun else None,
            forecast=self._forecast(period.dni_ahead),
        )

    def _forecast(self, truth: Floats) -> Floats | None:
        error = self._scenario.forecast_error
        if error is None:
            return None
        if not error:
            return truth.copy()
        return np.clip(truth * self._forecaster.normal(1, error, truth.shape), 0, _BRIGHTEST)
