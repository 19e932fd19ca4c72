"""A measurement, checked for the rules that are written in Python."""

from statistics import median

import numpy as np

from troughctl import _checks as check
from troughctl._checks import Floats
from troughctl.faults import Fault, read_in_service
from troughctl.measurement import Measurement
from troughctl.plant import Plant

_COLDEST, _PAST_LIMIT = -60.0, 300.0
_LEAST_DNI, _MOST_DNI = -50.0, 1600.0
_BRIGHTEST_SUN = 1100.0


def loops_dni(measurement: Measurement, loops: int) -> tuple[Floats, tuple[Fault, ...]]:
    """Each loop's own, or else the median of the pyrheliometers that are in range."""
    dni, own = measurement._sun(loops)
    if own:
        return dni, ()
    good = dni[(dni >= _LEAST_DNI) & (dni <= _MOST_DNI)].tolist()
    faults = (Fault("pyrheliometers", None, "invalid"),) if 0 < len(good) < dni.size else ()
    return np.full(loops, median(good) if good else np.nan), faults


class Readings:
    """The latest readings. A bad one of the whole field leaves the last good one in its place."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._time = np.nan
        self.elapsed = 0.0
        """Since the last readings, s."""
        self.t_in = self.t_ref = plant.t_min
        self.t_ambient, self.optics, self.flow_limit = 25.0, 1.0, plant.flow_limit
        self.t_out: Floats = np.zeros(plant.loops)
        self.sun: Floats = np.zeros(plant.loops)
        """On each loop's mirrors, after optical losses, W."""
        self.in_service = np.ones(plant.loops, dtype=np.bool_)
        self.blind = ~self.in_service
        """Loops in service whose outlet or sunlight is unknown."""
        self.faults: tuple[Fault, ...] = ()

    def thermometers(self, measurement: Measurement) -> Floats | None:
        """The collectors', with NaN for a bad one, which joins the faults."""
        plant = self._plant
        if measurement.t_collectors is None:
            return None
        t = check.per_collector(
            "t_collectors", measurement.t_collectors, plant.loops, plant.collectors
        )
        bad = ~((t >= _COLDEST) & (t <= plant.t_max + _PAST_LIMIT))
        loops = np.flatnonzero(bad.any(axis=1) & self.in_service).tolist()
        self.faults += tuple(Fault("t_collectors", loop, "invalid") for loop in loops)
        return np.where(bad, np.nan, t)

    def take(self, measurement: Measurement, t_ref: float) -> None:
        """Raises on a wrong shape, and never on a wrong value."""
        plant, m = self._plant, measurement
        hottest = plant.t_max + _PAST_LIMIT
        t_out = check.floats("t_out", m.t_out)
        if t_out.shape != (plant.loops,):
            raise ValueError(f"t_out must be one per loop ({plant.loops}), not shape {t_out.shape}")
        dni, left_out = loops_dni(m, plant.loops)
        in_service = True if m.in_service is None else m.in_service
        self.in_service, unknown = read_in_service(in_service, self.in_service, plant.loops)
        time = check.number_or_nan("time", m.time)

        faults = [] if np.isfinite(time) else [Fault("time", None, "invalid")]
        for name, reading, low, high in (
            ("t_in", m.t_in, _COLDEST, hottest),
            ("t_ref", t_ref, _COLDEST, hottest),
            ("t_ambient", m.t_ambient, -70, 70),
            ("optics", 1.0 if m.optics is None else m.optics, 0, 1.5),
            ("flow_limit", plant.flow_limit if m.flow_limit is None else m.flow_limit, 0, 1e6),
        ):
            value = check.number_or_nan(name, reading)
            if low <= value <= high:
                setattr(self, name, value)
            else:
                faults.append(Fault(name, None, "invalid"))
        self.elapsed = time - self._time if self._time < time < np.inf else 0.0
        self._time = time

        outlet_known = (t_out >= _COLDEST) & (t_out <= hottest)
        sun_known = (dni >= _LEAST_DNI) & (dni <= _MOST_DNI)
        self.t_out = np.where(outlet_known, t_out, self.t_ref)
        dni = np.where(sun_known, np.maximum(dni, 0), _BRIGHTEST_SUN)
        self.sun = dni * self.optics * plant.mirror_area
        self.blind = self.in_service & ~(outlet_known & sun_known)
        for name, known in (("t_out", outlet_known), ("dni", sun_known)):
            faults += [
                Fault(name, i, "invalid") for i in np.flatnonzero(self.blind & ~known).tolist()
            ]
        self.faults = (*faults, *left_out, *unknown)
