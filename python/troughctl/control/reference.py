"""The outlet temperature that gives most net electric power."""

from math import exp, pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl.control.balance import heat_lost, heat_per_volume, polynomial
from troughctl.control.readings import Readings
from troughctl.measurement import Measurement
from troughctl.plant import Plant
from troughctl.settings import Settings

_KELVIN = 273.15
_SHARE_OF_CARNOT = 0.7
_FRICTION_FACTOR = 0.025
_PUMP_EFFICIENCY = 0.8

_CANDIDATES = 256
_SUN_LAG = 600.0  # s: a passing cloud is not worth cooling the field for
_FASTEST_MOVE = 1 / 60  # K/s


def cycle_efficiency(t_out: Floats, t_in: float, t_ambient: float) -> Floats:
    """A fixed share of Carnot's, between the oil's mean temperature and the air."""
    mean = (t_out + t_in) / 2
    return _SHARE_OF_CARNOT * np.maximum(1 - (t_ambient + _KELVIN) / (mean + _KELVIN), 0)


def pumping_power(plant: Plant, flow: Floats, t_out: Floats, t_in: float) -> Floats:
    """To drive `flow` through one loop, by Darcy-Weisbach, W."""
    diameter = sqrt(4 * plant.flow_area / pi)
    density = polynomial(plant.fluid.density, (t_out + t_in) / 2)
    head = _FRICTION_FACTOR * plant.length / diameter * (flow / plant.flow_area) ** 2 / 2
    return density * head * flow / _PUMP_EFFICIENCY


class ReferenceOptimiser:
    """Moves the reference, at a limited rate, toward the best steady state of the mean loop."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self._plant, self._horizon = plant, settings.horizon
        self._readings = Readings(plant, modes=False)
        self._absorbed: float | None = None
        self._reference: float | None = None
        self.efficiency: Floats = np.array(plant.efficiency)
        """Each loop's, as last estimated."""

    def choose(self, measurement: Measurement, t_ref: ArrayLike) -> Floats:
        """The reference over the horizon, nowhere above `t_ref`."""
        ceiling = check.one_or_each("t_ref", t_ref, self._horizon, "horizon step")
        now = self._readings
        now.take(measurement, float(ceiling[0]))
        seen = now.in_service & ~now.blind
        if seen.any():
            absorbed = float((self.efficiency * now.sun)[seen].mean())
            if self._absorbed is not None:
                absorbed += (self._absorbed - absorbed) * exp(-now.elapsed / _SUN_LAG)
            self._absorbed = absorbed
            self._move_toward(self._best(absorbed), start=float(now.t_out[seen].mean()))
        if self._reference is None:
            return ceiling
        # A ceiling that is no number is passed on, for the step to report.
        return np.where(np.isfinite(ceiling), np.minimum(ceiling, self._reference), ceiling)

    def save(self) -> dict[str, Any]:
        """Where the reference stands, as JSON's types."""
        return {
            "absorbed": self._absorbed,
            "reference": self._reference,
            "efficiency": self.efficiency.tolist(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved:
            self._absorbed, self._reference = saved["absorbed"], saved["reference"]
            self.efficiency = np.array(saved["efficiency"])

    def _move_toward(self, best: float, start: float) -> None:
        now = self._readings
        last = max(start, self._plant.t_min) if self._reference is None else self._reference
        reach = _FASTEST_MOVE * now.elapsed
        self._reference = min(max(best, last - reach), last + reach, now.t_ref)

    def _best(self, absorbed: float) -> float:
        plant, now = self._plant, self._readings
        highest = min(now.t_ref, plant.t_max)
        t_out = np.linspace(min(plant.t_min, highest), highest, _CANDIDATES)
        per_volume = heat_per_volume(plant, t_out, now.t_in)
        need = (absorbed - heat_lost(plant, t_out, now.t_in, now.t_ambient)) / per_volume
        flow = np.minimum(need, min(plant.flow_max, now.flow_limit / int(now.in_service.sum())))
        net = cycle_efficiency(t_out, now.t_in, now.t_ambient) * flow * per_volume
        net -= pumping_power(plant, flow, t_out, now.t_in)
        # Outlets that even the least flow cannot reach are out; if all are, the lowest is taken.
        return float(t_out[np.argmax(np.where(need >= plant.flow_min, net, -np.inf))])
