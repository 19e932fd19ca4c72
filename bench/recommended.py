"""The fields on which `Settings()` is timed and counted, and its steps on them."""

from copy import deepcopy
from dataclasses import replace
from functools import cache, partial

import troughctl as tc
from bench.control.built import ERRORS, LOOP_VALVES
from troughctl.simulation import Scenario, simulate


def _as_built(plant, cover):
    return replace(Scenario.broken_clouds(plant, cover, seed=1), seed=1, **ERRORS)


def _with_collectors(loops):
    plant = tc.Plant.commercial(loops, efficiency=LOOP_VALVES.efficiency[0])
    return replace(plant, collectors=8, valve_stroke=60.0)


FIELDS = {
    "collectors": (
        "8 collectors and a slow valve a loop, broken cloud",
        lambda loops: _as_built(_with_collectors(loops), 0.3),
    ),
    "clear": ("The same under a clear sky", lambda loops: _as_built(_with_collectors(loops), 0.0)),
    "andasol": (
        "Andasol-type, four subfields, broken cloud",
        lambda loops: _as_built(tc.Plant.andasol(loops, efficiency=LOOP_VALVES.efficiency[0]), 0.3),
    ),
    "acurex": (
        "ACUREX tubes with sun sensors, the built-in day",
        lambda loops: Scenario.cloudy_day(tc.Plant.acurex(loops, tube=True)),
    ),
}


class _Recorder:
    def __init__(self, controller):
        self.controller, self.calls = controller, []

    def step(self, measurement, t_ref):
        self.calls.append((deepcopy(measurement), t_ref))
        return self.controller.step(measurement, t_ref)


@cache
def recorded(field, loops, steps):
    """The plant, and the arguments of each step of a closed loop."""
    scenario, settings = FIELDS[field][1](loops), tc.Settings(coordinator="native")
    recorder = _Recorder(tc.Controller(scenario.plant, settings))
    simulate(replace(scenario, duration=steps * settings.period), settings, controller=recorder)
    return scenario.plant, recorder.calls


def replay(field, loops, steps, coordinator="native"):
    """A fresh controller, and a call for each of its steps."""
    plant, calls = recorded(field, loops, steps)
    controller = tc.Controller(plant, tc.Settings(coordinator=coordinator))
    return controller, [partial(controller.step, *arguments) for arguments in calls]


def predictions(controller):
    """Since it was made, of each loop's tube on average."""
    agents = controller._stepper.agents
    return float(agents.read("predictions").mean())


def warm_steps(loops, field="collectors"):
    """For `bench.speed.limit`."""
    _, steps = replay(field, loops, 30)
    for step in steps[:20]:
        step()
    return steps[20:]
