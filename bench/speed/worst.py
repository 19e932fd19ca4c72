"""The spread of a step's time and iterations, on measured days and on hard cases."""

from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

import troughctl as tc
from bench.control.days import LAS_VEGAS
from bench.field import COORDINATORS, REGIMES, T_REF
from bench.page.markdown import table
from bench.sequence import rehearse
from tests import reference
from troughctl.simulation import Scenario, simulate
from troughctl.weather import read_weather

CLOUDY_DAYS = ("20170418", "20170506", "20170812", "20170923")
DAY_RUNS = (("native", 10), ("native", 800), ("osqp", 10))
LONG_HORIZON = 20
WAYS = ("Whole, %", "Condensed, %", "Finished natively, %")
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


def _first_step(controller, measurement, t_ref):
    """(its outcome, how many QPs OSQP's coordinator solved in each of the `WAYS`)."""
    start = perf_counter()
    decision = controller.step(measurement, t_ref)
    return _outcome(perf_counter() - start, decision), _ways(controller)


def _ways(controller):
    if (osqp := controller._coordinator) is None:
        return 0, 0, 0
    return osqp.whole_solves, osqp.solves - osqp.whole_solves - osqp.rescues, osqp.rescues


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
    return _first_step(controller, measurement, problem.t_ref)


def _long_step(loops, regime, coordinator):
    field, (measurement,) = rehearse(loops, regime, 1)
    return _first_step(field.controller(coordinator, horizon=LONG_HORIZON), measurement, T_REF)


def _in_turns(cases):
    """{coordinator: (outcomes, ways)} of `cases`, which are functions of the coordinator."""
    turns = [[case(name) for name in COORDINATORS] for case in cases]
    return {
        name: tuple(zip(*steps, strict=True))
        for name, steps in zip(COORDINATORS, zip(*turns, strict=True), strict=True)
    }


def _compare(results):
    (native, _), (osqp, ways) = results["native"], results["osqp"]
    ms = [1e3 * float(np.median([step[0] for step in steps])) for steps in (native, osqp)]
    counts = np.sum(ways, axis=0)
    return [*ms, ms[1] / ms[0], int(counts.sum()), *(100 * counts / max(counts.sum(), 1)).tolist()]


def _hard_cases(quick):
    loops, draws, large, repeats = (10, 2, 10, 1) if quick else (100, 30, 800, 7)
    cold = {
        kind: _in_turns(
            partial(_cold_step, reference.draw(kind, loops, seed)) for seed in range(draws)
        )
        for kind in reference.KINDS
    }
    long = {
        f"{large} loops, horizon {LONG_HORIZON}, {regime}": _in_turns(
            [partial(_long_step, large, regime)] * repeats
        )
        for regime in REGIMES
    }
    spreads = [
        [name, kind, *_spread(cold[kind][name][0])] for name in COORDINATORS for kind in cold
    ]
    ratios = [[case, *_compare(results)] for case, results in (cold | long).items()]
    return "\n\n".join(
        [
            f"Hard cases of {loops} loops, each from a cold controller:",
            table(["Coordinator", "Kind", *HEADER], spreads, 2),
            "The median first step by coordinator, and how OSQP's coordination QPs were solved:",
            table(["Case", "native, ms", "osqp, ms", "osqp over native", "QPs", *WAYS], ratios),
        ]
    )


def section(options):
    return f"{_days(options.quick)}\n\n{_hard_cases(options.quick)}"
