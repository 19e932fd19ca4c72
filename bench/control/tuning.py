"""The search that gives the PI its default gains."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

import troughctl as tc
from bench.control import days
from bench.page.markdown import table
from troughctl.simulation import Scenario
from troughctl.weather import read_weather

PLANTS = {
    "ACUREX, lumped": tc.Plant.acurex(),
    "ACUREX, tube": tc.Plant.acurex(tube=True),
    "commercial": days.UNSATURATED_COMMERCIAL,
}
GRID = tuple(product((1.0, 3.0, 9.0), (300.0, 1500.0)))


def tuning_scenario(name):
    plant = PLANTS[name]
    if plant.collector:
        day = Scenario.cloudy_day(plant)
    else:
        day = Scenario.from_weather(plant, read_weather(days.TUNING_DAY))
    return replace(day, soiling=days.SOILING, sensor_noise=days.NOISE)


def search(name, evaluations=36):
    """Nelder-Mead on the logarithms of gain and integral time, from the best point of a grid."""
    day = tuning_scenario(name)

    def cost(logs):
        return days.cost(day, controller=tc.PIController(day.plant, *np.exp(logs)))

    start = min(np.log(GRID), key=cost)
    simplex = start + np.array([[0, 0], [0.4, 0], [0, 0.7]])
    limits = {"initial_simplex": simplex, "maxfev": evaluations, "xatol": 0.03, "fatol": np.inf}
    best = minimize(cost, start, method="Nelder-Mead", options=limits)
    default = tc.PIController(day.plant)
    found = (*np.exp(best.x).tolist(), float(best.fun))
    return name, *found, default.gain, default.integral_time, days.cost(day, controller=default)


def section(options):
    names = list(PLANTS)[:1] if options.quick else PLANTS
    header = ("Plant", "Best gain", "Integral time, s", "Cost", "Default gain", "Time, s", "Cost")
    return table(header, days.each(search, names, options))
