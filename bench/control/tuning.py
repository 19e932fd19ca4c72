"""The search that gives the PI its default tuning."""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

import troughctl as tc
from bench.control import days
from bench.page.markdown import table
from troughctl.control.gains import PERIODS, tuned
from troughctl.simulation import Scenario, Schedule, simulate
from troughctl.simulation.layout import loop_positions
from troughctl.weather import read_weather
from troughctl.weather.broken import BrokenClouds

PLANTS = {
    "lumped": tc.Plant.acurex(),
    "short tube": tc.Plant.acurex(tube=True),
    "long tube": tc.Plant.commercial(4, efficiency=0.6),
}
EVALUATIONS = 30
# Left alone, the search drops the integral, which a PI needs against a lasting offset.
LONGEST_INTEGRAL_TIME = 2400.0
# With dumping charged, only a bound on the outlet makes defocus worth anything.
MOST_EXCESS = 3.0


class OneSunSensor:
    def __init__(self, controller):
        self._controller = controller

    def step(self, measurement, t_ref):
        return self._controller.step(replace(measurement, dni=measurement.dni[0]), t_ref)


def broken_sky(plant, seed):
    """The loops stand as far apart as those of a large field."""
    along = np.linspace(-200, 200, 8)[:, None] * [0, 1]
    return BrokenClouds(10 * loop_positions(plant)[:, None] + along, cover=0.3, seed=seed)


def tuning_days(kind):
    """Scenarios, each with whether one sun sensor serves all loops."""
    plant, errors = PLANTS[kind], {"soiling": days.SOILING, "sensor_noise": days.NOISE}
    if not plant.collector:
        day = Scenario.from_weather(plant, read_weather(days.TUNING_DAY))
        return [(replace(day, **errors), False)]
    day = replace(Scenario.cloudy_day(plant), **errors)
    sky = broken_sky(plant, seed=0)
    broken = replace(day, sky=sky, t_ref=Schedule.constant(plant.t_design), duration=sky.DURATION)
    short = replace(day, plant=replace(plant, flow_limit=0.6 * plant.flow_limit), duration=3600.0)
    return [(replace(day, duration=sky.DURATION), False), (broken, True), (short, False)]


def cost(scenarios, period, tuning):
    """The geometric mean over the days, so that the mild ones count too."""
    logs = []
    for day, one_sensor in scenarios:
        controller = tc.PIController(day.plant, **tuning)
        controller = OneSunSensor(controller) if one_sensor else controller
        summary = simulate(day, replace(days.RECOMMENDED, period=period), controller=controller)
        # No tuning keeps the limit under broken cloud at a long period.
        too_hot = max(summary.max_excess - MOST_EXCESS * (period / PERIODS[0]) ** 2, 0)
        logs.append(np.log(days.charged(summary, day.plant)) + too_hot)
    return float(np.exp(np.mean(logs)))


def search(case):
    """Nelder-Mead on logarithms, from the defaults. Only a long tube ever defocuses."""
    kind, period = case
    scenarios, default = tuning_days(kind), tuned(kind, period)
    names = list(default)[: 3 if kind == "long tube" else 2]

    def tuning(logs):
        found = default | dict(zip(names, np.exp(logs).tolist(), strict=True))
        return found | {"integral_time": min(found["integral_time"], LONGEST_INTEGRAL_TIME)}

    start = np.log([default[name] for name in names])
    simplex = np.vstack([start, start - 0.4 * np.eye(len(names))])
    limits = {"initial_simplex": simplex, "maxfev": EVALUATIONS, "xatol": 0.05, "fatol": np.inf}
    best = minimize(
        lambda x: cost(scenarios, period, tuning(x)), start, method="Nelder-Mead", options=limits
    )
    print(f"{kind} at {period:g} s: {tuning(best.x)}", file=sys.stderr)
    return kind, f"{period:g}", *default.values(), cost(scenarios, period, default), float(best.fun)


def section(options):
    cases = list(product(PLANTS, PERIODS))[: 1 if options.quick else None]
    header = ("Plant", "Period, s", "Gain", "Integral time, s", "Band, K", "Cost", "Least found")
    return table(header, days.each(search, cases, options), labels=2)
