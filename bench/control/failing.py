"""One run in which equipment fails: how hot the oil got, and when the failure was named."""

from dataclasses import dataclass, replace
from functools import cache
from math import inf

import numpy as np

import troughctl as tc
from bench.control import built, days
from troughctl.plant import even_subfields
from troughctl.simulation import Failure, Scenario, simulate

BEGINS, MENDED, DURATION = 1800.0, 3600.0, 5400.0
MATTERS = 3.0  # K by which some outlet has left its course


class Sun:
    """Steady, but for a step five minutes after the failure begins."""

    def __init__(self, loops, before, after):
        self._loops, self._levels = loops, (before, after)

    def sample(self, times):
        dni = np.interp(times, (BEGINS + 300, BEGINS + 330), self._levels)
        return np.tile(dni[:, None], self._loops), np.full(len(times), 25.0)


@cache
def field(sky, seed, loops=16, subfields=0):
    """Commercial loops with collector thermometers. `sky` is a cover, or a DNI before and after."""
    plant = built.LOOP_VALVES
    plant = replace(
        plant,
        loops=loops,
        efficiency=plant.efficiency[0],
        flow_limit=loops * plant.flow_max,
        subfields=even_subfields(loops, subfields) if subfields else None,
    )
    is_cloudy = isinstance(sky, float)
    day = Scenario.broken_clouds(plant, sky if is_cloudy else 0.0, seed=seed)
    drawn = built.RememberedSky(day.sky) if is_cloudy else Sun(loops, *sky)
    return replace(day, sky=drawn, duration=DURATION, seed=seed, **built.ERRORS)


def failure(kind, **more):
    return Failure(**{"kind": kind, "start": BEGINS, "end": MENDED} | more)


@dataclass(frozen=True)
class Outcome:
    """Times are in s from the failure's beginning, and infinite for never."""

    hottest: float
    named: float
    mattered: float
    taken_back: float
    """From its mending."""
    others: frozenset[tc.Fault]
    """Faults named that point at nothing that failed."""

    @property
    def delay(self):
        """From when it mattered."""
        return 0.0 if self.named <= self.mattered else self.named - self.mattered


def samples(scenario, controller=None):
    seen = []
    simulate(scenario, days.RECOMMENDED, controller=controller, observers=[seen.append])
    return seen


@cache
def _sound_outlets(scenario):
    return np.array([sample.t_out for sample in samples(scenario)])


def outcome(scenario, failed, make=None):
    """Under the recommended controller, unless `make(plant)` gives another."""
    seen = samples(replace(scenario, events=(failed,)), make and make(scenario.plant))
    faults = [(s.time, fault) for s in seen for fault in s.decision.faults]
    named = [time for time, fault in faults if failed.is_named_by(fault, scenario.plant)]
    astray = np.abs([s.t_out for s in seen] - _sound_outlets(scenario)).max(axis=1) > MATTERS
    last = max((time for time, _ in faults), default=0.0)
    return Outcome(
        hottest=max(s.t_hottest for s in seen if s.time >= failed.start),
        named=min(named, default=inf) - failed.start,
        mattered=(seen[astray.argmax()].time if astray.any() else inf) - failed.start,
        taken_back=inf if last == seen[-1].time else max(last - failed.end, 0.0),
        others=frozenset(fault for time, fault in faults if time not in named),
    )


FAILURES = {
    "valve sticks": failure("stuck_valve", loop=5),
    "valve closes in 10 min": failure("closing_valve", loop=5),
    "loop blocked": failure("blocked_loop", loop=5),
    "loop blocked but for a tenth": failure("blocked_loop", loop=5, size=0.1),
    "loop half blocked": failure("blocked_loop", loop=5, size=0.5),
    "pump stops": failure("pump_stop", end=BEGINS + 600),
    "pump falls to a tenth": failure("pump_stop", size=0.1, end=BEGINS + 600),
    "outlet steps by −20 K": failure("thermometer_step", loop=5),
    "outlet steps by −10 K": failure("thermometer_step", loop=5, size=-10.0),
    "outlet steps by +20 K": failure("thermometer_step", loop=5, size=20.0),
    "outlet drifts by −20 K an hour": failure("thermometer_drift", loop=5),
    "outlet sticks": failure("stuck_thermometer", loop=5),
    "7th collector's steps by −20 K": failure("thermometer_step", loop=5, collector=6),
    "8th collector's steps by −10 K": failure("thermometer_step", loop=5, collector=7, size=-10.0),
    "3rd collector's steps by +10 K": failure("thermometer_step", loop=5, collector=2, size=10.0),
    "7th collector's drifts likewise": failure("thermometer_drift", loop=5, collector=6),
    "8th collector's sticks": failure("stuck_thermometer", loop=5, collector=7),
    "pyrheliometer shaded": failure("shaded_pyrheliometer"),
    "pyrheliometer a fifth dirty": failure("dirty_pyrheliometer"),
    "pyrheliometer loses the sun": failure("mistracking_pyrheliometer"),
    "8th collector stays in focus": failure("stuck_collector", loop=5, collector=7, size=0.0),
    "6th collector stays in focus": failure("stuck_collector", loop=5, collector=5, size=0.0),
    "4th collector stays turned away": failure("stuck_collector", loop=5, collector=3, size=1.0),
    "readings a period late": failure("late_readings"),
    "commands a period late": failure("late_commands"),
}
# These can leave a period's sun on oil that is already near its limit.
SUDDEN = ("blocked_loop", "pump_stop", "stuck_collector", "late_readings", "late_commands")


def drawn(random, plant, earliest, latest):
    """Any of those, on any loop and collector, for five to ten minutes."""
    failed = list(FAILURES.values())[random.integers(len(FAILURES))]
    counts = {"loop": plant.loops, "collector": plant.collectors}
    places = {
        k: int(random.integers(n)) for k, n in counts.items() if getattr(failed, k) is not None
    }
    start = random.uniform(earliest, latest)
    return replace(failed, start=start, end=start + random.uniform(300, 600), **places)
