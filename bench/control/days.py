"""The scenarios, and the means of running many of them."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from math import inf

import troughctl as tc
from bench import ROOT, SHARED_DATA
from troughctl.simulation import Scenario, simulate
from troughctl.weather import read_weather

LAS_VEGAS = SHARED_DATA / "las_vegas"
TUNING_DAY = ROOT / "tests" / "cases" / "cloudy_day.csv"

SEEDS = (101, 102, 103)
MEASURED = ("20170506", "20170812", "20170923")
SOILING, NOISE = 0.08, 0.2
DUMP_PRICE = 10.0  # K² of error on every loop that each percent of the heat dumped counts as

# At its usual efficiency the valves are wide open at noon, and only defocus is left to compare.
UNSATURATED_COMMERCIAL = tc.Plant.commercial(8, efficiency=0.6)

RECOMMENDED = tc.Settings(coordinator="native")


def held_out(options):
    """Seeds of the built-in cloudy day, then measured days. Nothing was tuned on them."""
    return SEEDS[:1] if options.quick else SEEDS + MEASURED


def label(day):
    return f"seed {day}" if isinstance(day, int) else f"{day[:4]}-{day[4:6]}-{day[6:]}"


def scenario(plant, day, **changes):
    """`day` is a seed or a date."""
    if isinstance(day, int):
        return replace(Scenario.cloudy_day(plant, seed=day), seed=day, **changes)
    record = read_weather(LAS_VEGAS / f"unlv_{day}.csv")
    # These days compare tracking, which a start-up's ramp would hide. `dawn` has the ramp.
    plant = replace(plant, operation=tc.Operation(warming_rate=inf))
    return replace(Scenario.from_weather(plant, record), seed=int(day), **changes)


def dirty_tube(day, **changes):
    return scenario(tc.Plant.acurex(tube=True), day, soiling=SOILING, **changes)


def cost(scenario, settings=RECOMMENDED, controller=None):
    return charged(simulate(scenario, settings, controller=controller), scenario.plant)


def charged(summary, plant):
    """The cost with dumped heat charged, by which baselines are tuned."""
    steps = plant.loops * summary.duration / 0.5
    percent = 100 * summary.heat_dumped / (summary.heat + summary.heat_dumped)
    return summary.cumulative_cost + RECOMMENDED.error_weight * steps * DUMP_PRICE * percent


def each(function, cases, options):
    """`function` of each case, in order."""
    with ProcessPoolExecutor(options.jobs) as pool:
        return list(pool.map(function, cases))
