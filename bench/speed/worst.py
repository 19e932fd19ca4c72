"""The spread of a step's time and iterations, on measured days and on hard cases."""

from dataclasses import replace
from itertools import product
from time import perf_counter

import numpy as np

import troughctl as tc
from bench.control.days import LAS_VEGAS
from bench.field import COORDINATORS
from bench.page.markdown import table
from tests import reference
from troughctl.simulation import Scenario, simulate
from troughctl.weather import read_weather

CLOUDY_DAYS = ("20170418", "20170506", "20170812", "20170923")
DAY_RUNS = (("native", 10), ("native", 800), ("osqp", 10))
HEADER = [
    *("Steps", "Not converged", "Median, ms", "99 %, ms", "Most, ms", "99 % over median"),
    *("Mean iterations", "Median", "99 %", "Most"),
]


def _spread(steps):
    """`steps` holds (seconds, iterations, whether it converged)."""
    seconds, iterations, converged = np.array(steps).T
    ms = (1e3 * np.percentile(seconds, [50, 99, 100])).tolist()
    return [
        len(steps),
        int((converged == 0).sum()),
        *ms,
        ms[1] / ms[0],
        float(iterations.mean()),
        *np.percentile(iterations, [50, 99, 100], method="higher").astype(int).tolist(),
    ]


def _outcome(seconds, decision):
    return seconds, decision.iterations, decision.status == "converged"


def _day(record, coordinator, loops, quick):
    scenario, steps = Scenario.from_weather(tc.Plant.acurex(loops), record), []
    simulate(
        replace(scenario, duration=3600.0) if quick else scenario,
        tc.Settings.paper(coordinator=coordinator),
        observers=[lambda sample: steps.append(_outcome(sample.step_time, sample.decision))],
    )
    return steps[1:]


def _days(quick):
    paths = [LAS_VEGAS / f"unlv_{day}.csv" for day in CLOUDY_DAYS[: 1 if quick else None]]
    if not all(path.exists() for path in paths):
        return "The measured days were skipped: their files are not in `../shared/data/las_vegas`."
    records = [read_weather(path) for path in paths]
    rows = [
        [*run, *_spread([step for record in records for step in _day(record, *run, quick)])]
        for run in DAY_RUNS
    ]
    return "Measured cloudy days:\n\n" + table(["Coordinator", "Loops", *HEADER], rows)


def _cold_step(problem, coordinator):
    plant = tc.Plant.acurex(problem.agents, problem.flow_limit, efficiency=1.0)
    controller = tc.Controller(plant, tc.Settings.paper(coordinator=coordinator))
    measurement = tc.Measurement(
        time=0.0,
        t_out=problem.t_out,
        t_in=problem.t_in,
        t_ambient=problem.t_ambient,
        dni=problem.power / plant.mirror_area,
    )
    start = perf_counter()
    decision = controller.step(measurement, problem.t_ref)
    return _outcome(perf_counter() - start, decision)


def _hard_cases(quick):
    loops, draws = (10, 3) if quick else (100, 30)
    rows = []
    for coordinator, kind in product(COORDINATORS, reference.KINDS):
        seeds = range(draws if coordinator == "native" else draws // 3)
        steps = [_cold_step(reference.draw(kind, loops, seed), coordinator) for seed in seeds]
        rows.append([coordinator, kind, *_spread(steps)])
    header = ["Coordinator", "Kind", *HEADER]
    return f"Hard cases of {loops} loops, each from a cold controller:\n\n{table(header, rows, 2)}"


def section(options):
    return f"{_days(options.quick)}\n\n{_hard_cases(options.quick)}"
