"""Fields as they are built, under broken cloud."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import troughctl as tc
from bench.control import days
from troughctl.plant import even_subfields
from troughctl.simulation import Scenario, simulate

COVERS = (0.3, 0.5)
DURATION = 6000.0
OPTICS = 0.85
LOOP_VALVES = replace(
    tc.Plant.commercial(48, efficiency=0.72 * OPTICS), collectors=8, valve_stroke=60.0
)
PLANTS = {
    "loop valves": LOOP_VALVES,
    "subfields": replace(LOOP_VALVES, subfields=even_subfields(48, 2)),
    "heavy wall": LOOP_VALVES,
    "andasol": tc.Plant.andasol(efficiency=0.72 * OPTICS),
}
ERRORS = {
    "soiling": 0.065,
    "soiling_spread": 0.025,
    "flow_spread": 0.05,
    "sensor_noise": days.NOISE,
    "sensor_bias": 0.5,
    "pyrheliometers": 1,
}


class RememberedSky:
    """Many controllers run under one sky, which takes longer to draw than they to run."""

    def __init__(self, sky):
        self._sky, self._drawn = sky, {}

    def sample(self, times):
        key = times[0], len(times)
        if key not in self._drawn:
            self._drawn[key] = self._sky.sample(times)
        return self._drawn[key]


@cache
def scenario(name, cover, seed):
    plant = PLANTS[name]
    day = Scenario.broken_clouds(plant, cover, seed=seed)
    day = replace(day, sky=RememberedSky(day.sky), duration=DURATION, seed=seed, **ERRORS)
    if name != "heavy wall":
        return day
    wall = replace(plant.tube, metal_capacity=2 * plant.tube.metal_capacity)
    return replace(day, true_plant=replace(plant, tube=wall))


@dataclass(frozen=True)
class Score:
    rms: float
    """Of the outlets, or with subfields of their mix, K."""
    dumped: float
    """Percent of the heat."""
    hottest: float
    travel: float

    @property
    def charged(self):
        return self.rms**2 + days.DUMP_PRICE * self.dumped


def score(scenarios, make, settings=days.RECOMMENDED):
    """Over all of `scenarios`, each under a new controller `make(plant)`."""
    runs = [simulate(day, settings, controller=make(day.plant)) for day in scenarios]
    mixed = scenarios[0].plant.subfields is not None
    dumped = sum(run.heat_dumped for run in runs)
    return Score(
        rms=float(
            np.sqrt(np.mean([(r.mixed_rms_error if mixed else r.rms_error) ** 2 for r in runs]))
        ),
        dumped=100 * dumped / (dumped + sum(run.heat for run in runs)),
        hottest=max(run.t_hottest for run in runs),
        travel=float(np.mean([run.valve_travel for run in runs])),
    )


def mpc(plant):
    return tc.Controller(plant, days.RECOMMENDED)


def skies(name, seeds, covers=COVERS):
    """Each cover has clouds of its own."""
    return [scenario(name, cover, seed + round(100 * cover)) for cover in covers for seed in seeds]
