"""The industry's baseline: a PI with feedforward on each loop."""

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl.control.balance import heat_lost, heat_per_volume
from troughctl.control.gains import PERIODS, kind_of, tuned
from troughctl.control.readings import Readings
from troughctl.decision import Decision, Status
from troughctl.measurement import Measurement
from troughctl.plant import Plant

_COOLING_MARGIN = 1.25
_LONGEST_INTEGRATION = 300.0


class PIController:
    """Each loop's PI corrects the reference of a steady-state feedforward.

    `gain` is in K/K and `integral_time` in s. A loop defocuses over the last `defocus_band`
    kelvins below `t_max`. They default to those tuned on the most similar built-in plant, for the
    time that passes between steps.
    """

    _period = 30.0
    """Between the last two steps, s."""
    _defocus_band: float | None = None

    def __init__(
        self,
        plant: Plant,
        gain: float | None = None,
        integral_time: float | None = None,
        *,
        defocus_band: float | None = None,
    ) -> None:
        if not isinstance(plant, Plant):
            raise ValueError(f"plant must be a Plant, not {type(plant).__name__}")
        self._plant = plant
        self._gain = None if gain is None else check.number("gain", gain, 0, 1e6)
        self._integral_time = (
            None if integral_time is None else check.positive("integral_time", integral_time)
        )
        if defocus_band is not None:
            self._defocus_band = check.positive("defocus_band", defocus_band, 100)
        self._efficiency = np.array(plant.efficiency)
        self._readings = Readings(plant)
        self._integral = np.zeros(plant.loops)
        self._flow: Floats = np.zeros(plant.loops)

    @property
    def plant(self) -> Plant:
        return self._plant

    @property
    def gain(self) -> float:
        return self._tuned("gain") if self._gain is None else self._gain

    @property
    def integral_time(self) -> float:
        return self._integral_time or self._tuned("integral_time")

    def step(self, measurement: Measurement, t_ref: ArrayLike) -> Decision:
        """Decide the flows for the next period. Of several references it follows the first."""
        references = check.floats("t_ref", t_ref)
        if references.ndim > 1 or not references.size:
            raise ValueError(f"t_ref must be one value or a row, not shape {references.shape}")
        plant, now = self._plant, self._readings
        now.take(measurement, float(references.flat[0]))
        reference = min(now.t_ref, plant.t_max)
        error = np.where(now.blind, 0.0, reference - now.t_out)
        self._period = now.elapsed or self._period

        gain = self.gain
        if self._gain is None and not self._flow.any():
            # The first step cannot know how long its flow will stand.
            gain = tuned(kind_of(plant), PERIODS[-1])["gain"]
        correction = gain * error + self._integral
        wanted = self._feedforward(reference, correction)
        if now.blind.any():
            safe = _COOLING_MARGIN * self._feedforward(reference, np.zeros(plant.loops))
            wanted = np.where(now.blind, np.maximum(safe, 0.98 * self._flow), wanted)
        self._flow, pump_too_small = self._share_pump(wanted)
        # A gap in the readings says little of the error in between.
        change = self.gain * min(now.elapsed, _LONGEST_INTEGRATION) / self.integral_time * error
        self._integrate(change, wanted, self._feedforward(reference, correction + change))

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

    def _tuned(self, name: str) -> float:
        return tuned(kind_of(self._plant), self._period)[name]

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

    def _integrate(self, change: Floats, wanted: Floats, then_wanted: Floats) -> None:
        """Anti-windup: the integral moves only where that moves a flow which the loop can have."""
        plant, now = self._plant, self._readings
        toward = -np.sign(change)
        refused = (wanted - self._flow) * toward > 1e-9 * plant.flow_max
        moves = (then_wanted - wanted) * toward > 0
        self._integral += np.where(now.in_service & moves & ~refused, change, 0.0)

    def _defocus(self, reference: float) -> Floats:
        """In proportion to the outlet, up to all at t_max. None at the reference."""
        now, t_max = self._readings, self._plant.t_max
        band = min(
            max(t_max - reference - 1, 2.0), self._defocus_band or self._tuned("defocus_band")
        )
        defocus = np.clip(1 + (now.t_out - t_max) / band, 0, 1)
        if now.blind.any():
            # With no outlet to watch, dump the share of the sun that the flow cannot carry.
            need = self._feedforward(reference, np.zeros_like(defocus))
            uncarried = 1 - self._flow / np.maximum(need, self._plant.flow_min)
            defocus = np.where(now.blind, np.maximum(defocus, uncarried), defocus)
        return np.where(now.in_service, defocus, 1.0)
