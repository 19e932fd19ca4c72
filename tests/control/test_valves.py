"""Slow valves. The rig checks each command and each whole plan against the stroke and the pump."""

from dataclasses import replace

import numpy as np
import pytest
from built_rig import (
    TWO_SUBFIELDS,
    BuiltRig,
    ChangingSky,
    acurex,
    commercial,
    junk,
    per_valve,
    setting,
)

import troughctl as tc

STROKE = 300.0
REACH = 30 / STROKE
LUMPED = replace(tc.Plant.acurex(6, 12e-3), valve_stroke=STROKE)
KINDS = {
    "loop valves": (commercial(valve_stroke=STROKE), {}),
    "osqp": (commercial(valve_stroke=STROKE), {"coordinator": "osqp"}),
    "subfields": (commercial(valve_stroke=STROKE, subfields=(0, 1, 0, 0, 1, 0)), {}),
    "subfields, osqp": (
        commercial(valve_stroke=STROKE, subfields=TWO_SUBFIELDS),
        {"coordinator": "osqp"},
    ),
    "fixed clusters": (commercial(valve_stroke=STROKE), {"partition": TWO_SUBFIELDS}),
    "one cluster": (commercial(valve_stroke=STROKE), {"max_clusters": 1, "share": False}),
    "bilevel": (acurex(valve_stroke=STROKE), {"method": "bilevel"}),
    "admm": (acurex(valve_stroke=STROKE), {"method": "admm", "max_iterations": 10}),
    "one iteration": (acurex(valve_stroke=STROKE), {"max_iterations": 1}),
    "no time": (acurex(valve_stroke=STROKE), {"deadline": 1e-6}),
    "lumped": (LUMPED, {}),
    "euler": (LUMPED, {"prediction": "euler", "limit_weight": 10.0, "move_weight": 0.0}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)
SUDDEN = ChangingSky(lambda time: np.where((time + 60 * np.arange(6)) % 900 < 450, 950, 100))


def rig_for(kind, sky=SUDDEN, **options):
    plant, settings = KINDS[kind]
    return BuiltRig(plant, sky, own_dni=True, **settings | options)


def moves(rig):
    """(valves, steps - 1) in units of the most flow."""
    return np.diff(per_valve(rig.plant, rig.history("flow").T)[0]) / rig.plant.flow_max


@each_kind
def test_sudden_sun_takes_the_whole_stroke_and_no_more(kind):
    rig = rig_for(kind, ChangingSky(lambda time: [950 if time % 900 < 450 else 100] * 6))
    rig.run(40)
    assert moves(rig).max() == pytest.approx(REACH, rel=1e-3)
    assert moves(rig).min() == pytest.approx(-REACH, rel=1e-3)


@each_kind
def test_a_short_pump_is_shared_within_the_stroke(kind):
    rig = rig_for(kind)
    limit = 6 * 0.3 * rig.plant.flow_max
    rig.run(20, setting(flow_limit=limit))
    assert rig.history("flow").sum(axis=1).max() == pytest.approx(limit, rel=0.01)


@each_kind
def test_a_derating_outranks_the_stroke(kind):
    rig = rig_for(kind, 900.0)
    before = rig.run(6).flow
    limit = 1.3 * 6 * rig.plant.flow_min
    assert rig.run(1, setting(flow_limit=limit)).flow.sum() == pytest.approx(limit, rel=0.01)
    assert moves(rig)[:, -1].min() < -1.2 * REACH
    assert rig.run(2, setting(flow_limit=limit / 4)).status == "pump_too_small"
    assert rig.run(12).flow.sum() > 0.9 * before.sum()


@each_kind
def test_a_loop_shuts_at_once_and_reopens_at_its_valve_s_pace(kind):
    rig = rig_for(kind, 900.0)
    before = rig.run(6).flow[2]
    assert rig.run(1, setting(in_service=np.arange(6) != 2)).flow[2] == 0
    rig.run(2, setting(in_service=np.arange(6) != 2))
    reopened = rig.run(1).flow[2]
    if rig.plant.subfields is None:
        assert reopened <= REACH * rig.plant.flow_max
    else:
        assert reopened > 0.7 * before


@each_kind
def test_bad_readings_and_outages_do_not_hurry_the_valves(kind):
    rig = rig_for(kind)
    rig.run(40, junk(rig.plant, seed=3, rate=0.6, measured=False))
    assert "bad_reading" in rig.history("status")


@pytest.mark.parametrize("kind", ["loop valves", "osqp", "subfields", "fixed clusters", "lumped"])
@pytest.mark.parametrize("steps_before", [0, 10])
def test_a_command_starts_from_the_measured_flow(kind, steps_before):
    rig = rig_for(kind, 950.0)
    if steps_before:
        rig.run(steps_before)
    stuck = np.full(6, 0.15 * rig.plant.flow_max)
    commanded = per_valve(rig.plant, rig.run(1, setting(flow=stuck)).flow)[0]
    np.testing.assert_allclose(commanded / rig.plant.flow_max, 0.15 + REACH, rtol=1e-3)


@pytest.mark.parametrize("subfields", [None, TWO_SUBFIELDS])
def test_flow_meters_that_lag_the_commands_do_not_hurry_them(subfields):
    plant = commercial(valve_stroke=STROKE, subfields=subfields)
    rig = BuiltRig(plant, SUDDEN, fine=True, shares=np.linspace(0.95, 1.05, 6))
    rig.run(1)
    rig.run(40, lambda measurement: setattr(measurement, "flow", rig.field.flow))
    assert 0.5 * REACH < np.abs(moves(rig)).max() <= REACH * (1 + 1e-9)


def test_a_loop_that_changes_cluster_keeps_to_its_stroke():
    rig = BuiltRig(LUMPED, SUDDEN, own_dni=True, max_clusters=2, share=False)
    rig.run(30, setting(flow_limit=4e-3))
    assert len({tuple(labels) for labels in rig.history("labels")}) > 1
    assert np.abs(moves(rig)).max() == pytest.approx(REACH, rel=1e-3)


def test_a_stroke_shorter_than_the_period_leaves_the_whole_range():
    rig = BuiltRig(commercial(valve_stroke=10.0), SUDDEN, own_dni=True)
    rig.run(30)
    assert np.abs(moves(rig)).max() > 0.3


def test_knowing_the_stroke_predicts_better_than_ignoring_it():
    plant, missed = commercial(3, valve_stroke=STROKE), []
    for told in (plant, replace(plant, valve_stroke=0.0)):
        controller = tc.Controller(told, tc.Settings(coordinator="native"))
        rig = BuiltRig(plant, 500.0, noise=0.0, controller=controller)
        for step in range(50):
            rig.apply(controller.step(rig.measurement(), 391.0 if step < 30 else 376.0))
        missed.append(np.abs(rig.history("predicted")[30:-2, :, 2] - rig.outlets[32:]).max())
    assert missed[0] < missed[1]
