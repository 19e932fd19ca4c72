"""A step that cannot fail."""

import numpy as np
import osqp
import pytest
from rig import Rig

import troughctl as tc
from bench import soak
from bench.field import T_REF
from bench.sequence import rehearse

RIGS = pytest.mark.parametrize(
    "kind",
    [{"preset": "paper", "tube": False}, {"tube": False}, {"tube": True}],
    ids=["paper", "lumped", "tube"],
)


def twins(kind, **settings):
    pair = Rig(**kind, **settings), Rig(**kind, **settings)
    for rig in pair:
        rig.run(30)
    return pair


def error_over(rig, steps):
    errors = []
    for _ in range(steps):
        assert rig.run(1)[0].status == "converged"
        errors.append(abs(rig.field.t_out - 250).max())
    return max(errors)


@RIGS
@pytest.mark.parametrize("signal", ["t_out", "dni"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -9999.0, 1e6])
def test_one_loops_bad_reading_cools_it_and_spares_the_rest(kind, signal, value):
    spoilt, clean = twins(kind)
    measurement = spoilt.measurement()
    getattr(measurement, signal)[2] = value
    decision, (expected,) = spoilt.controller.step(measurement, 250.0), clean.run(1)
    assert decision.status == "bad_reading"
    assert decision.faults == (tc.Fault(signal, 2, "invalid"),)
    assert decision.flow[2] > expected.flow[2]
    others = np.arange(6) != 2
    np.testing.assert_allclose(decision.flow[others], expected.flow[others], rtol=5e-3)

    # Both fields now get the same flows, so the next decisions should be the same too.
    spoilt.apply(expected)
    measurement = spoilt.measurement()
    measurement.flow = expected.flow
    after = spoilt.controller.step(measurement, 250.0)
    assert after.status == "converged"
    np.testing.assert_allclose(after.flow, clean.run(1)[0].flow, rtol=0.03)


@RIGS
def test_a_broken_sensor_that_reads_zero_is_not_believed(kind):
    rig, _ = twins(kind)
    decisions = rig.run(40, lambda m: m.t_out.__setitem__(1, 0.0))
    assert {d.faults for d in decisions} == {(tc.Fault("t_out", 1, "invalid"),)}
    assert 200 < rig.field.t_out[1] < 250


@RIGS
@pytest.mark.parametrize("signal", ["t_out", "dni"])
def test_a_frozen_sensor_is_named_and_its_loop_recovers(kind, signal):
    rig, _ = twins(kind)
    stuck = getattr(rig.measurement(), signal)[4]
    decisions = rig.run(40, lambda m: getattr(m, signal).__setitem__(4, stuck))
    assert decisions[-1].faults == (tc.Fault(signal, 4, "frozen"),)
    assert rig.field.t_out[4] < 250
    error_over(rig, 40)
    assert error_over(rig, 5) < 1.5


@RIGS
def test_a_steady_field_is_not_taken_for_frozen(kind):
    rig = Rig(**kind)
    rig.dni = lambda step: np.array([800, 800, 800, 800, 800, 700 + 50 * np.sin(step)])
    assert {d.status for d in rig.run(600)} == {"converged"}


def test_an_outlet_that_is_held_exactly_is_not_taken_for_frozen():
    field, measurements = rehearse(800, "spare", 33)
    outlets = np.array([m.t_out for m in measurements])
    assert (np.ptp(outlets[-8:], axis=0) == 0).any(), "no outlet repeats, so nothing is tested"
    controller = field.controller()
    assert {controller.step(m, T_REF).status for m in measurements} == {"converged"}


@RIGS
@pytest.mark.parametrize("signal", ["t_in", "t_ambient", "optics", "flow_limit"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308])
def test_a_bad_reading_of_the_field_errs_toward_cooling(kind, signal, value):
    spoilt, clean = twins(kind)
    (decision,) = spoilt.run(1, lambda m: setattr(m, signal, value))
    assert decision.faults == (tc.Fault(signal, None, "invalid"),)
    assert decision.flow.sum() > 0.999 * clean.run(1)[0].flow.sum()
    assert error_over(spoilt, 20) < error_over(clean, 20) + 1


@RIGS
@pytest.mark.parametrize(
    ("shift", "reason"), [(-30, "repeated"), (-500, "backward"), (1e4, "gap"), (np.nan, "invalid")]
)
@pytest.mark.parametrize("lasting", [False, True])
def test_a_bad_time_is_named_and_leaves_no_trace(kind, shift, reason, lasting):
    spoilt, clean = twins(kind)

    def shifted(measurement):
        measurement.time += shift

    assert spoilt.run(1, shifted)[0].faults == (tc.Fault("time", None, reason),)
    later = spoilt.run(10, shifted) if lasting and reason != "invalid" else spoilt.run(10)
    assert {decision.status for decision in later} == {"converged"}
    clean.run(11)
    np.testing.assert_allclose(spoilt.field.t_out, clean.field.t_out, atol=0.5)


@pytest.mark.parametrize("plant", [tc.Plant.acurex(3, 6e-3), tc.Plant.commercial(3)])
@pytest.mark.parametrize("signal", ["t_in", "t_ambient", "t_ref"])
def test_a_reading_that_was_never_good_errs_toward_cooling(plant, signal):
    def flow(t_ref, **readings):
        measurement = tc.Measurement(time=0.0, t_out=[plant.t_design] * 3, dni=600.0, **readings)
        return tc.Controller(plant).step(measurement, t_ref).flow

    good = {"t_in": plant.t_design - 90, "t_ambient": 25.0, "t_ref": plant.t_design}
    assert (flow(**good | {signal: np.nan}) > flow(**good)).all()


def test_a_crash_in_osqp_costs_nothing(monkeypatch, caplog):
    broken, clean = twins({"tube": False, "flow_limit": 3.5e-3}, coordinator="osqp")
    (expected,) = clean.run(1)
    monkeypatch.setattr(osqp.ext_builtin.OSQPSolver, "solve", lambda *_: 1 / 0)
    np.testing.assert_allclose(broken.run(1)[0].flow, expected.flow, rtol=1e-3)
    assert "OSQP failed" in caplog.text


@RIGS
@pytest.mark.parametrize("extra", [{}, {"coordinator": "osqp"}, {"max_clusters": 2}])
def test_with_no_time_at_all_the_flows_are_still_useful(kind, extra):
    rig = Rig(**kind, **extra, deadline=1e-9, flow_limit=5e-3)
    for decision in rig.run(40):
        assert decision.status == "deadline"
        soak.check(rig.plant, rig.measurement(), decision, rig.plant.flow_limit)
    assert abs(rig.field.t_out - 250).max() < 15


def test_an_ample_deadline_changes_nothing():
    timed, free = Rig(deadline=1e3, flow_limit=3e-3), Rig(flow_limit=3e-3)
    np.testing.assert_array_equal(timed.run(20)[-1].plan, free.run(20)[-1].plan)


@pytest.mark.parametrize("rig", [*soak.RIGS, soak.SLOW_RIG], ids=str)
def test_any_faults_leave_every_flow_within_limits(rig):
    steps = 300 if rig is soak.SLOW_RIG else 4000
    statuses = soak.soak(Rig(**rig), steps, np.random.default_rng(1))
    assert statuses["bad_reading"] > steps / 20


@pytest.mark.parametrize("seed", range(3))
def test_and_so_do_any_failures(seed):
    assert soak.soak_in_failures(200, np.random.default_rng(seed))["equipment_fault"] > 20
