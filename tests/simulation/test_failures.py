"""Failures do to the simulated field and its readings what they say."""

from dataclasses import replace

import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation import Failure, Outage, Scenario, simulate
from troughctl.simulation.installation import Installation
from troughctl.simulation.periods import periods

FLOW, START = 6e-3, 300.0
PLANT = replace(tc.Plant.commercial(4), collectors=4)
SUBFIELDS = replace(PLANT, subfields=(0, 0, 0, 1))
SETTINGS = tc.Settings(period=30.0)
STEP = 10  # the first that a failure at START acts on


class Ramp:
    """Opens its valves and turns its collectors a little more at each step."""

    def __init__(self):
        self.told = []

    def step(self, measurement, t_ref):
        self.told.append(measurement)
        return tc.Decision.from_flow(
            np.full(4, commanded(len(self.told) - 1)),
            t_ref=391.0,
            efficiency=0.7,
            defocus=0.01 * len(self.told),
        )


def commanded(step):
    return FLOW * (1 + 0.01 * step)


def scenario_of(*events, plant=PLANT, **more):
    more = {"duration": 900.0, "flow_meters": True, "angle_sensors": True} | more
    return replace(Scenario.broken_clouds(plant, 0.0), events=events, **more)


def run(*events, **more):
    controller, samples = Ramp(), []
    simulate(
        scenario_of(*events, **more), SETTINGS, controller=controller, observers=[samples.append]
    )
    return controller.told, samples


def test_the_controller_is_not_told():
    told, _ = run(Failure(kind="pump_stop"), flow_meters=False, angle_sensors=False)
    for name in ("in_service", "flow_limit", "flow", "collector_defocus"):
        assert all(getattr(measurement, name) is None for measurement in told)


@pytest.mark.parametrize("plant", [PLANT, SUBFIELDS])
def test_a_failure_that_never_comes_changes_nothing(plant):
    _, sound = run(plant=plant)
    _, waiting = run(Failure(kind="stuck_valve", loop=0, start=1e6), plant=plant)
    assert np.array_equal([s.t_out for s in sound], [s.t_out for s in waiting])


@pytest.mark.parametrize(("plant", "stuck"), [(PLANT, [1]), (SUBFIELDS, [0, 1, 2])])
def test_a_stuck_valve_stays_until_mended(plant, stuck):
    told, _ = run(Failure(kind="stuck_valve", loop=1, start=START, end=600), plant=plant)
    expected = np.full(4, commanded(19))
    expected[stuck] = commanded(STEP - 1)
    assert told[20].flow == pytest.approx(expected)
    assert told[21].flow == pytest.approx(commanded(20))


def test_a_valve_sticks_where_it_truly_was():
    slow = replace(PLANT, valve_stroke=3600.0)
    events = Outage(loop=0, start=30, end=START), Failure(kind="stuck_valve", loop=0, start=START)
    told, _ = run(*events, plant=slow)
    assert told[-1].flow[0] == pytest.approx(FLOW - slow.flow_max * 270 / 3600)


@pytest.mark.parametrize(("stroke", "lag"), [(0, 40), (600, 0), (300, 30)])
def test_valves_are_where_the_core_has_them(stroke, lag):
    more = {"plant": replace(PLANT, valve_stroke=stroke), "valve_lag": lag}
    closing = Failure(kind="closing_valve", loop=0, start=START, over=0, size=0.3)
    scenario = scenario_of(closing, **more)

    installation = Installation(scenario, 30.0)
    for period in periods(replace(scenario, duration=START + 60), SETTINGS):
        installation.read(period)
        installation.advance(period, np.full(4, FLOW), np.zeros((4, 1)), period.t_ref)
    flows = installation.true_flow
    instant = installation.field.advance(1e-3, flows, period.dni, 25.0, 391.0)
    assert 0.3 * FLOW < flows[0] < 0.9 * FLOW
    assert instant.squared_flow * 500 == pytest.approx((flows**2).sum(), rel=5e-3)


def test_a_closing_valve_closes_linearly():
    told, _ = run(Failure(kind="closing_valve", loop=2, start=START, over=300, size=0.2))
    shares = [told[STEP + k].flow[2] / commanded(STEP - 1) for k in (0, 5, 10, 15)]
    assert shares == pytest.approx([1, 0.6, 0.2, 0.2])


def test_the_rest_of_a_subfield_takes_up_a_blocked_loops_flow():
    blocked = (Failure(kind="blocked_loop", loop=loop, size=0.4) for loop in (0, 3))
    told, samples = run(*blocked, plant=SUBFIELDS)
    assert samples[0].true_flow / FLOW == pytest.approx([0.4, 1.3, 1.3, 0.4])
    assert told[1].flow / FLOW == pytest.approx([1, 1, 1, 0.4])
    last = samples[-1]
    assert last.t_mixed == pytest.approx(np.average(last.t_out, weights=[0.4, 1.3, 1.3, 0.4]))


@pytest.mark.parametrize("plant", [PLANT, SUBFIELDS])
def test_a_pump_stops_and_starts_at_once(plant):
    stop = Failure(kind="pump_stop", start=START, end=600)
    told, samples = run(stop, plant=replace(plant, valve_stroke=120.0))
    assert not told[STEP + 1].flow.any()
    assert samples[STEP].heat == 0
    assert told[21].flow == pytest.approx(commanded(20))
    assert np.isfinite([(s.t_mixed, s.t_hottest, s.t_in, s.heat_dumped) for s in samples]).all()


def test_thermometers_step_drift_and_stick():
    sound, _ = run(sensor_noise=0.2)
    told, _ = run(
        Failure(kind="thermometer_step", loop=0, start=START),
        Failure(kind="thermometer_drift", loop=1, collector=2, start=START, size=12),
        Failure(kind="stuck_thermometer", loop=2, start=START),
        sensor_noise=0.2,
    )
    assert (told[20].t_out - sound[20].t_out)[[0, 1, 3]] == pytest.approx([-20, 0, 0])
    assert (told[20].t_collectors - sound[20].t_collectors)[1] == pytest.approx([0, 0, 1, 0])
    assert {m.t_out[2] for m in told[STEP:]} == {sound[STEP - 1].t_out[2]}


@pytest.mark.parametrize(
    ("kind", "count", "where", "left"),
    [
        ("shaded_pyrheliometer", 1, {}, 0.02),
        ("dirty_pyrheliometer", 3, {"pyrheliometer": 1}, [1, 0.8, 1]),
        ("mistracking_pyrheliometer", None, {"loop": 3}, [1, 1, 1, 0.5]),
    ],
)
def test_pyrheliometers_read_low(kind, count, where, left):
    told, samples = run(Failure(kind=kind, start=START, **where), pyrheliometers=count)
    read = told[20].pyrheliometers if count == 3 else told[20].dni
    assert read / samples[20].dni[0] == pytest.approx(left)


@pytest.mark.parametrize(("size", "stays"), [(None, 0.1), (0.0, 0.0)])
def test_a_stuck_collector_keeps_its_defocus(size, stays):
    _, sound = run()
    told, samples = run(
        Failure(kind="stuck_collector", loop=1, collector=3, start=START, size=size)
    )
    assert told[20].collector_defocus[1] == pytest.approx([0.2, 0.2, 0.2, stays])
    assert samples[19].heat_dumped / sound[19].heat_dumped == pytest.approx((3 + stays) / 3.2)


def test_late_readings_carry_the_present_time():
    sound, _ = run()
    told, _ = run(Failure(kind="late_readings", start=START, end=600))
    assert [m.time for m in told] == [m.time for m in sound]
    for step, source in ((9, 9), (10, 9), (19, 18), (20, 20)):
        assert np.array_equal(told[step].t_collectors, sound[source].t_collectors)


def test_late_commands_are_the_last_periods():
    told, _ = run(Failure(kind="late_commands", start=START))
    assert told[20].flow == pytest.approx(commanded(18))
    assert told[20].collector_defocus == pytest.approx(0.19)


@pytest.mark.parametrize(
    ("failure", "more", "message"),
    [
        ({"kind": "leak"}, {}, "kind must be one of"),
        ({"kind": "stuck_valve"}, {}, "stuck_valve needs a loop"),
        ({"kind": "stuck_valve", "loop": 0, "size": 1}, {}, "no use for size"),
        ({"kind": "pump_stop", "loop": 0}, {}, "no use for loop"),
        ({"kind": "pump_stop", "size": 2}, {}, "size must be from 0 to 1"),
        ({"kind": "pump_stop", "over": -1}, {}, "over must be at least 0"),
        ({"kind": "blocked_loop", "loop": 4}, {}, "loop must be from 0 to 3"),
        ({"kind": "stuck_collector", "loop": 0}, {}, "needs a collector"),
        ({"kind": "stuck_collector", "loop": 0, "collector": 4}, {}, "collector must be from"),
        (
            {"kind": "stuck_thermometer", "loop": 0, "collector": 0},
            {"collector_thermometers": False},
            "no thermometers",
        ),
        ({"kind": "dirty_pyrheliometer"}, {}, "needs a loop"),
        ({"kind": "dirty_pyrheliometer"}, {"pyrheliometers": 2}, "needs a pyrheliometer"),
        ({"kind": "dirty_pyrheliometer", "loop": 0}, {"pyrheliometers": 1}, "no use for loop"),
    ],
)
def test_what_cannot_fail_is_refused(failure, more, message):
    with pytest.raises(ValueError, match=message):
        scenario_of(Failure(**failure), **more)


def test_a_subfields_valve_is_named_by_any_of_its_loops():
    failure = Failure(kind="closing_valve", loop=1)
    faults = [tc.Fault("valve", loop, "stuck") for loop in (0, 1, 2, 3, None)]
    assert [failure.is_named_by(fault) for fault in faults] == [0, 1, 0, 0, 0]
    assert [failure.is_named_by(fault, SUBFIELDS) for fault in faults] == [1, 1, 1, 0, 0]
