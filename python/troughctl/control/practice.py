"""Plant practice: a PID with feedforward on each valve, and each collector guarding itself."""

from dataclasses import asdict, replace
from math import exp

import numpy as np
from numpy.typing import ArrayLike

from troughctl._checks import Floats
from troughctl.control.baseline import LONGEST_INTEGRATION, Baseline
from troughctl.control.practice_tuning import Tuning, tuning_for
from troughctl.decision import Decision
from troughctl.measurement import Measurement
from troughctl.plant import Plant, valve_of_loops

_SUN_LAG = 1800.0  # s, of the part of the feedforward that does not follow the sensor at once


class PlantPractice(Baseline):
    """Controls a field as plants do, with the instruments and the valves that it has.

    Each keyword overrides one part of the tuning, which is otherwise that found on the most
    similar built-in plant.
    """

    def __init__(self, plant: Plant, **tuning: float) -> None:
        super().__init__(plant)
        for name in tuning.keys() - asdict(tuning_for(plant, self._period)).keys():
            raise ValueError(f"{name} is no part of the tuning")
        replace(tuning_for(plant, self._period), **tuning)
        self._given = tuning
        self._valve_of = valve_of_loops(plant)
        self._usual_sun: Floats | None = None
        self._last_error: Floats | None = None
        self._last_watched: Floats | None = None

    def step(self, measurement: Measurement, t_ref: ArrayLike) -> Decision:
        """Decide the flows for the next period. Of several references it follows the first."""
        plant, now, reference = self._plant, self._readings, self._read(measurement, t_ref)
        own_sun = {"sun_weight": 1.0} if measurement._sun(plant.loops)[1] else {}
        tuning = replace(tuning_for(plant, self._period), **own_sun | self._given)
        thermometers = now.thermometers
        outlet_error, error = self._errors(tuning, reference, thermometers)
        rate = self._rate(error, self._last_error)
        self._last_error = error

        # The error's share of the oil's rise is the share by which its flow is wrong.
        rise = max(reference - now.t_in, 10.0)
        level = np.maximum(self._flow / plant.flow_max, 0.1) if self._flow.any() else 0.5
        per_kelvin = tuning.gain * plant.flow_max / rise * level**tuning.scheduling
        wanted = self._per_valve(self._feedforward(reference, sun=self._sun(tuning)))
        wanted += self._per_valve(
            per_kelvin * (error + tuning.derivative_time * rate) + self._integral
        )
        wanted = self._per_valve(self._cooling_the_blind(reference, wanted))
        lowest, highest = self._reach()
        self._flow, pump_too_small = self._share_pump(np.minimum(wanted, highest), lowest)
        change = (
            per_kelvin * outlet_error * min(now.elapsed, LONGEST_INTEGRATION) / tuning.integral_time
        )
        refused = (wanted - self._flow) * np.sign(change) > 1e-9 * plant.flow_max
        self._integral += np.where(now.in_service & ~refused, change, 0.0)
        return self._decide(reference, self._defocus(tuning, thermometers), pump_too_small)

    def _per_valve(self, values: Floats, counted: ArrayLike | None = None) -> Floats:
        """For each loop, the mean over those on its valve that count, or are in service."""
        if self._plant.subfields is None:
            return values
        weight = np.asarray(
            self._readings.in_service if counted is None else counted, dtype=np.float64
        )
        total = np.bincount(self._valve_of, values * weight)
        return (total / np.maximum(np.bincount(self._valve_of, weight), 1))[self._valve_of]

    def _errors(
        self, tuning: Tuning, reference: float, thermometers: Floats | None
    ) -> tuple[Floats, Floats]:
        """Kelvins too hot: of each valve's outlet, and with the oil on its way there counted in."""
        now = self._readings
        seen = now.in_service & ~now.blind
        outlet = np.where(seen, now.t_out - reference, 0.0)
        mixed = self._per_valve(outlet, seen)
        if thermometers is None:
            return mixed, mixed
        count = self._plant.collectors
        steady = now.t_in + (reference - now.t_in) * (np.arange(count) + 0.5) / count
        ahead = np.nan_to_num(thermometers - steady).mean(axis=1) * seen
        mean_ahead = self._per_valve(ahead, seen)
        # A subfield's hot loops dump heat that more flow would carry.
        hot = self._per_valve(np.maximum(ahead - mean_ahead, 0), seen)
        return mixed, mixed + tuning.profile_weight * mean_ahead + tuning.hot_loop_weight * hot

    def _rate(self, values: Floats, last: Floats | None) -> Floats:
        elapsed = self._readings.elapsed
        if last is None or last.shape != values.shape or not elapsed:
            return np.zeros_like(values)
        return np.nan_to_num(values - last) / elapsed

    def _sun(self, tuning: Tuning) -> Floats:
        """A far sensor's clouds are only partly a loop's."""
        now = self._readings
        usual = now.sun if self._usual_sun is None else self._usual_sun
        self._usual_sun = usual = now.sun + (usual - now.sun) * exp(-now.elapsed / _SUN_LAG)
        return usual + tuning.sun_weight * (now.sun - usual)

    def _reach(self) -> tuple[Floats | float, Floats | float]:
        """The least and the most flow that each valve can come to by the next step."""
        plant = self._plant
        if not plant.valve_stroke or self._last_watched is None:
            return 0.0, plant.flow_max
        reach = plant.flow_max * self._period / plant.valve_stroke
        last = self._per_valve(self._flow, self._flow > 0)
        return last - reach, last + reach

    def _defocus(self, tuning: Tuning, thermometers: Floats | None) -> Floats:
        """In proportion to each thermometer, a little ahead of its rise. The outlet stands in for
        a bad one, and counts for the last collector."""
        outlets = self._readings.t_out[:, None]
        watched = (
            outlets
            if thermometers is None
            else np.where(np.isnan(thermometers), outlets, thermometers)
        )
        rise = np.maximum(self._rate(watched, self._last_watched), 0)
        self._last_watched = watched
        margin = tuning.outlet_margin if thermometers is None else tuning.defocus_margin
        over = watched + tuning.defocus_lead * rise + margin - self._plant.t_max
        over[:, -1] = np.maximum(
            over[:, -1], outlets[:, 0] + tuning.outlet_margin - self._plant.t_max
        )
        return np.clip(over / tuning.defocus_band, 0, 1)
