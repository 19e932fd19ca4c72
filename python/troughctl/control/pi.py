"""The industry's baseline: a PI with feedforward on each loop."""

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl.control.balance import heat_lost, heat_per_volume
from troughctl.control.readings import Readings
from troughctl.decision import Decision, Status
from troughctl.measurement import Measurement
from troughctl.plant import Plant

# Gain and integral time for a 30 s period, from `python -m bench.control --only tuning`.
_LUMPED = (5.5, 135.0)
_SHORT_TUBE = (13.8, 625.0)
_LONG_TUBE = (20.0, 1225.0)
_LONG_PASSAGE = 100.0  # s at the most flow: ACUREX takes 36, a commercial loop about 270

_DEFOCUS_BAND = 15.0
_COOLING_MARGIN = 1.25
_LONGEST_INTEGRATION = 300.0


def _tuned_gains(plant: Plant) -> tuple[float, float]:
    if plant.tube is None:
        return _LUMPED
    passage = plant.flow_area * plant.length / plant.flow_max
    return _LONG_TUBE if passage > _LONG_PASSAGE else _SHORT_TUBE


class PIController:
    """Each loop's PI corrects the reference of a steady-state feedforward.

    `gain` is in K/K and `integral_time` in s. They default to those tuned, at a period of
    30 s, on the most similar built-in plant.
    """

    def __init__(
        self, plant: Plant, gain: float | None = None, integral_time: float | None = None
    ) -> None:
        if not isinstance(plant, Plant):
            raise ValueError(f"plant must be a Plant, not {type(plant).__name__}")
        tuned_gain, tuned_time = _tuned_gains(plant)
        self._plant = plant
        self._gain = check.number("gain", tuned_gain if gain is None else gain, 0, 1e6)
        self._integral_time = check.positive(
            "integral_time", tuned_time if integral_time is None else integral_time
        )
        self._efficiency = np.array(plant.efficiency)
        self._readings = Readings(plant)
        self._integral = np.zeros(plant.loops)
        self._flow: Floats = np.zeros(plant.loops)

    @property
    def plant(self) -> Plant:
        return self._plant

    @property
    def gain(self) -> float:
        return self._gain

    @property
    def integral_time(self) -> float:
        return self._integral_time

    def step(self, measurement: Measurement, t_ref: ArrayLike) -> Decision:
        """Decide the flows for the next period. Of several references it follows the first."""
        references = check.floats("t_ref", t_ref)
        if references.ndim > 1 or not references.size:
            raise ValueError(f"t_ref must be one value or a row, not shape {references.shape}")
        plant, now = self._plant, self._readings
        now.take(measurement, float(references.flat[0]))
        reference = min(now.t_ref, plant.t_max)
        error = np.where(now.blind, 0.0, reference - now.t_out)

        wanted = self._feedforward(reference, self._gain * error + self._integral)
        if now.blind.any():
            safe = _COOLING_MARGIN * self._feedforward(reference, np.zeros(plant.loops))
            wanted = np.where(now.blind, np.maximum(safe, 0.98 * self._flow), wanted)
        self._flow, pump_too_small = self._share_pump(wanted)
        self._integrate(error, wanted)

        status = Status.BAD_READING if now.faults else Status.CONVERGED
        if pump_too_small:
            status = Status.PUMP_TOO_SMALL
        return Decision.from_flow(
            self._flow,
            t_ref=reference,
            efficiency=self._efficiency,
            defocus=self._defocus(reference),
            status=status,
            faults=now.faults,
        )

    def _feedforward(self, reference: float, correction: Floats) -> Floats:
        plant, now = self._plant, self._readings
        lost = heat_lost(plant, np.array(reference), now.t_in, now.t_ambient)
        gained = self._efficiency * now.sun - lost
        return gained / heat_per_volume(plant, reference + correction, now.t_in)

    def _share_pump(self, wanted: Floats) -> tuple[Floats, bool]:
        """Every loop gives up the same share of what it wants above its least flow."""
        plant, now = self._plant, self._readings
        least = plant.flow_min * now.in_service
        if least.sum() > now.flow_limit * (1 + 1e-12):
            return least * (now.flow_limit / least.sum() * (1 - 1e-12)), True
        extra = (np.clip(wanted, plant.flow_min, plant.flow_max) - least) * now.in_service
        spare = max(now.flow_limit * (1 - 1e-12) - least.sum(), 0.0)
        if extra.sum() > spare:
            extra *= spare / extra.sum()
        return np.minimum(least + extra, plant.flow_max), False

    def _integrate(self, error: Floats, wanted: Floats) -> None:
        """Anti-windup: a loop does not integrate toward a flow that it cannot have."""
        now = self._readings
        refused = (wanted - self._flow) * np.sign(-error) > 1e-9 * self._plant.flow_max
        elapsed = min(now.elapsed, _LONGEST_INTEGRATION)
        change = self._gain * elapsed / self._integral_time * error
        self._integral += np.where(now.in_service & ~refused, change, 0.0)

    def _defocus(self, reference: float) -> Floats:
        """In proportion to the outlet, from none a little above the reference to all at t_max."""
        now, t_max = self._readings, self._plant.t_max
        band = min(max(t_max - reference - 1, 2.0), _DEFOCUS_BAND)
        defocus = np.clip(1 + (now.t_out - t_max) / band, 0, 1)
        if now.blind.any():
            # With no outlet to watch, dump the share of the sun that the flow cannot carry.
            need = self._feedforward(reference, np.zeros_like(defocus))
            uncarried = 1 - self._flow / np.maximum(need, self._plant.flow_min)
            defocus = np.where(now.blind, np.maximum(defocus, uncarried), defocus)
        return np.where(now.in_service, defocus, 1.0)
