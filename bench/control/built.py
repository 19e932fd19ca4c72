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
    "andasol": replace(
        tc.Plant.andasol(78, efficiency=0.72 * OPTICS), subfields=even_subfields(78, 2)
    ),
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

    @property
    def charged(self):
        return self.rms**2 + days.DUMP_PRICE * self.dumped


def pooled(runs, errors):
    dumped = sum(run.heat_dumped for run in runs)
    return Score(
        rms=float(np.sqrt(np.mean(np.square(errors)))),
        dumped=100 * dumped / (dumped + sum(run.heat for run in runs)),
        hottest=max(run.t_hottest for run in runs),
    )


def score(scenarios, make):
    """Over all of `scenarios`, each under a new controller `make(plant)`."""
    runs = [simulate(day, days.RECOMMENDED, controller=make(day.plant)) for day in scenarios]
    mixed = scenarios[0].plant.subfields is not None
    return pooled(runs, [run.mixed_rms_error if mixed else run.rms_error for run in runs])


def mpc(plant):
    return tc.Controller(plant, days.RECOMMENDED)


def skies(name, seeds, covers=COVERS):
    """Each cover has clouds of its own."""
    return [scenario(name, cover, seed + round(100 * cover)) for cover in covers for seed in seeds]


class SteadySuns:
    """From weak on the first loop to full on the last."""

    def __init__(self, loops):
        self._dni = np.linspace(250, 900, loops)

    def sample(self, times):
        return np.tile(self._dni, (len(times), 1)), np.full(len(times), 25.0)


def steady(name):
    """Four loops, each its own valve's, with its own sun and sun sensor."""
    plant = PLANTS[name]
    plant = replace(
        plant,
        loops=4,
        efficiency=plant.efficiency[0],
        flow_limit=4 * plant.flow_max,
        subfields=plant.subfields and (0, 1, 2, 3),
    )
    errors = ERRORS | {"pyrheliometers": None}
    return replace(Scenario.broken_clouds(plant), sky=SteadySuns(4), duration=3600.0, **errors)


# Plant practice at its plainest: a PI on the outlet, and defocus in proportion to a thermometer.
_PLAIN = {"profile_weight": 0, "hot_loop_weight": 0, "derivative_time": 0, "defocus_lead": 0}
# What each changes in the default tuning. "Safe" is tuned to keep the oil as cool as the MPC does.
VARIANTS = {
    ("loop valves", "plain"): _PLAIN
    | {
        "gain": 7.93,
        "integral_time": 1550.0,
        "scheduling": 0.279,
        "sun_weight": 0.18,
        "defocus_margin": 13.1,
        "outlet_margin": 2.88,
        "defocus_band": 7.89,
    },
    ("subfields", "plain"): _PLAIN
    | {
        "gain": 6.58,
        "integral_time": 2400.0,
        "scheduling": 0.136,
        "sun_weight": 0.266,
        "defocus_margin": 10.4,
        "outlet_margin": 3.47,
        "defocus_band": 10.9,
    },
    ("subfields", "safe"): {
        "gain": 1.77,
        "integral_time": 2400.0,
        "derivative_time": 17.1,
        "scheduling": 0.0329,
        "profile_weight": 3.56,
        "hot_loop_weight": 0.863,
        "sun_weight": 0.156,
        "defocus_margin": 12.3,
        "outlet_margin": 2.3,
        "defocus_band": 14.5,
        "defocus_lead": 33.2,
    },
}
