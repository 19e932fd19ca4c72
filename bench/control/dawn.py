"""Whole measured days from a cold dawn, beside plant practice with the same modes."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

import troughctl as tc
from bench.control import built, days
from bench.page.markdown import table
from troughctl.plant import even_subfields
from troughctl.simulation import Scenario, simulate
from troughctl.weather import read_weather

DAYS = ("20170418", "20170506", "20170616", "20170812", "20170923", "20120704")
LOOPS, MWH = 8, 3.6e9
WINDOW = 900.0  # s, over which the rate of warming is measured
LOOP_VALVES = replace(tc.Plant.commercial(LOOPS), collectors=8, valve_stroke=60.0)
PLANTS = {
    "loop valves": LOOP_VALVES,
    "subfields": replace(LOOP_VALVES, subfields=even_subfields(LOOPS, 2)),
}


@dataclass(frozen=True)
class Day:
    summary: object
    warming: float
    """The fastest, K/min."""
    night_flow: float
    """The most, over the least flow."""
    changes: int
    alarms: int


def run(scenario, make):
    seen = []
    summary = simulate(
        scenario, days.RECOMMENDED, controller=make(scenario.plant), observers=[seen.append]
    )
    modes = np.array([sample.decision.mode for sample in seen])
    mixed, steps = np.array([s.t_out.mean() for s in seen]), round(WINDOW / days.RECOMMENDED.period)
    # From each step of a start-up, so a window may run on into production.
    rises = (mixed[steps:] - mixed[:-steps])[modes[:-steps] == "start_up"]
    night = [
        s.decision.flow.max() for s in seen if s.decision.mode in ("night", "freeze_protection")
    ]
    return Day(
        summary,
        warming=60 * rises.max(initial=0) / WINDOW,
        night_flow=max(night, default=0) / scenario.plant.flow_min,
        changes=len(list(groupby(modes))) - 1,
        alarms=len({fault for sample in seen for fault in sample.decision.faults}),
    )


def scenario(name, day):
    record = read_weather(days.LAS_VEGAS / f"unlv_{day}.csv", nights=True)
    made = Scenario.from_weather(
        PLANTS[name], record, whole_plant=True, cloud_detail=True, seed=int(day)
    )
    return replace(made, sky=built.RememberedSky(made.sky), seed=int(day), **built.ERRORS)


def up_to_limit(plant):
    return tc.Controller(plant, replace(days.RECOMMENDED, overshoot=np.inf))


def _row(case):
    whole = scenario(*case)
    ours, hotter, theirs = (run(whole, make) for make in (built.mpc, up_to_limit, tc.PlantPractice))

    def both(figure, style):
        return " / ".join(
            "–" if (value := figure(each)) is None else f"{value:{style}}"
            for each in (ours, theirs)
        )

    useful = theirs.summary.heat_useful
    return (
        case[0],
        days.label(case[1]),
        both(lambda day: day.summary.heat_useful / MWH, ".1f"),
        *(f"{100 * (day.summary.heat_useful / useful - 1):+.1f}" for day in (ours, hotter)),
        both(lambda day: day.summary.t_hottest, ".1f"),
        both(lambda day: day.warming, ".2f"),
        both(lambda day: day.summary.production_rms_error, ".1f"),
        both(lambda day: day.night_flow, ".1f"),
        ours.changes,
        ours.alarms,
    )


def section(options):
    cases = [(name, day) for name in PLANTS for day in DAYS][: 1 if options.quick else None]
    header = (
        "Field",
        "Day",
        "Useful heat, MWh",
        "Gain, %",
        "With `overshoot=inf`",
        "Hottest oil, °C",
        "Warming, K/min",
    )
    header += "RMS producing, K", "Night flow over least", "Changes of mode", "Alarms"
    return table(header, days.each(_row, cases, options), labels=2)
