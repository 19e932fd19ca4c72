"""The safety page's tables, on skies that the diagnosis was not tuned on."""

from dataclasses import replace
from math import inf, isinf

import numpy as np

import troughctl as tc
from bench import SHARED_DATA
from bench.control import almeria, days, failing
from bench.control.failing import BEGINS, FAILURES, Sun, failure
from bench.page.markdown import table
from troughctl.simulation import Scenario

SUNS = (((900, 900), 211), ((550, 950), 212))
CLOUDS = tuple((cover, seed) for cover in (0.3, 0.5) for seed in (211, 212, 213, 214))
FEEDBACK = {"flow_meters": True, "angle_sensors": True}
MOVING = [name for name, f in FAILURES.items() if "meter" not in f.kind and "late" not in f.kind]
IN_SUBFIELDS = ["valve sticks", "valve closes in 10 min", "loop blocked", "pump stops"]


def _outcomes(case):
    (sky, seed), names, subfields, instruments = case
    scenario = replace(failing.field(sky, seed, subfields=subfields), **instruments)
    return [failing.outcome(scenario, FAILURES[name]) for name in names]


def _found(outcomes, failed):
    """The longest wait among the runs in which it mattered, or a drift's size when it was named."""
    if failed.kind == "thermometer_drift":
        latest = max(outcome.named for outcome in outcomes)
        return "never" if isinf(latest) else f"at {abs(failed.size) * latest / failed.over:.1f} K"
    waits = sorted(o.delay / 60 for o in outcomes if o.mattered < inf or o.named < inf)
    missed = waits.count(inf)
    if missed == len(waits):
        return "never" if missed else "did not matter"
    longest = f"{waits[-1 - missed]:.1f}"
    return f"{longest}; never in {missed}" if missed else longest


def _failure_table(names, options, subfields=0, **instruments):
    skies = (SUNS[0], CLOUDS[0]) if options.quick else SUNS + CLOUDS
    names = names[:2] if options.quick else names
    runs = days.each(_outcomes, [(sky, names, subfields, instruments) for sky in skies], options)
    suns, rows = sum(sky in SUNS for sky in skies), []
    for name, outcomes in zip(names, zip(*runs, strict=True), strict=True):
        row = [name]
        for some in (outcomes[:suns], outcomes[suns:]):
            row += [_found(some, FAILURES[name]), f"{max(o.hottest for o in some):.1f}"]
        rows.append((*row, sum(o.hottest > 403 for o in outcomes[suns:])))
    header = "Failure", "In sun: named, min", "Peak, °C", "Under cloud: named, min", "Peak, °C"
    return table((*header, "Runs over 403 °C"), rows, labels=1)


def thermometers(options):
    return _failure_table(list(FAILURES), options)


def feedback(options):
    return _failure_table(MOVING, options, **FEEDBACK)


def subfields(options):
    return _failure_table(IN_SUBFIELDS, options, subfields=2)


OUTLET_PLANTS = {
    "ACUREX": tc.Plant.acurex(4, 8e-3, tube=True),
    "commercial": tc.Plant.commercial(4),
}
PUMP_STOP = FAILURES["pump stops"]
# The failure, the DNI before and after it, and whether the flows are measured.
OUTLET_ROWS = {
    "a valve sticks and the sun doubles, with meters": (failure("stuck_valve", loop=1), 450, True),
    "the pump stops for 10 min": (PUMP_STOP, 900, False),
    "the same, with meters": (PUMP_STOP, 900, True),
    "the pyrheliometer is shaded for 20 min": (
        failure("shaded_pyrheliometer", end=BEGINS + 1200),
        900,
        False,
    ),
    "an outlet reads 20 K low": (failure("thermometer_step", loop=1), 900, False),
}


def outlet_outcomes(plant, row, seed=211):
    """The MPC's and the PI's."""
    failed, dni, has_meters = OUTLET_ROWS[row]
    scenario = replace(
        Scenario.broken_clouds(plant),
        sky=Sun(plant.loops, dni, 900),
        duration=failing.DURATION,
        sensor_noise=days.NOISE,
        pyrheliometers=1,
        flow_meters=has_meters,
        seed=seed,
    )
    return [failing.outcome(scenario, failed, make) for make in (None, tc.PIController)]


def outlets(options):
    rows = []
    for row in OUTLET_ROWS:
        cells = [row]
        for plant in OUTLET_PLANTS.values():
            ours, theirs = outlet_outcomes(plant, row)
            named = "never" if isinf(ours.named) else f"{ours.delay / 60:.1f}"
            cells += [f"{ours.hottest:.1f} / {theirs.hottest:.1f}", named]
        rows.append(cells)
    header = [cell for name in OUTLET_PLANTS for cell in (f"{name}: MPC / PI, °C", "Named, min")]
    return table(("Failure", *header), rows, labels=1)


def _sound_day(case):
    """Hours, faults named, and steps in which the guard or a test added defocus."""
    cover, seed, subfield_count = case
    day = failing.field(cover, seed, 48, subfield_count)
    seen = failing.samples(replace(day, duration=8 * 3600.0))
    failing.field.cache_clear()
    faults = {fault for sample in seen for fault in sample.decision.faults}
    return len(seen), len(faults), sum(s.decision.status == "guarded" for s in seen)


def almeria_decisions(name):
    """A step for every half minute of a measured day, on the collector as its data sheet has it."""
    day, plant = almeria.read_day(name), almeria.collector(1.0, 1.0)
    controller = tc.Controller(replace(plant, efficiency=0.684), days.RECOMMENDED)
    rows = np.unique(np.searchsorted(day.time, np.arange(day.time[0], day.time[-1], 30.0)))
    return [
        controller.step(
            tc.Measurement(
                time=day.time[row],
                t_out=day.t_out[row : row + 1],
                t_in=day.t_in[row],
                t_ambient=day.t_ambient[row],
                dni=day.dni[row],
                optics=np.cos(day.incidence[row]),
                flow=day.flow[max(row - 5, 0) : row + 1].mean(),
                defocus=1 - day.focus[max(row - 5, 0) : row + 1].mean(),
            ),
            day.t_out[row],
        )
        for row in rows
    ]


def diagnosed(decisions):
    """The faults that are no mere gaps or bad values in the readings."""
    return {f for d in decisions for f in d.faults if f.reason not in ("gap", "invalid")}


def false_alarms(options):
    rows, covers = [], (0.15, 0.3, 0.5, 0.7, 0.4)
    for label, subfield_count, count in (("loop valves", 0, 30), ("two subfields", 2, 10)):
        cases = [
            (covers[k % 5], 501 + k, subfield_count) for k in range(1 if options.quick else count)
        ]
        steps, faults, guarded = np.sum(days.each(_sound_day, cases, options), axis=0).tolist()
        rows.append((f"48 loops, {label}", len(cases), steps, faults, guarded))
    if SHARED_DATA.is_dir():
        runs = [almeria_decisions(name) for name in (almeria.FITTED_DAY, *almeria.OTHER_DAYS)]
        guarded = sum(decision.status == "guarded" for run in runs for decision in run)
        faults = sum(len(diagnosed(run)) for run in runs)
        rows.append(("Almería, measured", len(runs), sum(map(len, runs)), faults, guarded))
    return table(("Field", "Days", "Steps", "False alarms", "Steps guarded"), rows, labels=1)
