"""The recommended controller's model, estimator and protection, one at a time."""

import numpy as np
import pytest

import troughctl as tc
from troughctl import _core

LOOPS = 5
EFFICIENCY = np.linspace(0.55, 0.65, LOOPS)
STEADY_INLET = {"drop": 80.0, "lag": 1e15, "floor": 0.0}


def acurex(tube, flow_limit=None):
    return tc.Plant.acurex(LOOPS, flow_limit, EFFICIENCY, tube=tube)


def close_loop(plant, steps, soiling=1.0, dni=lambda k: 800.0, extra=lambda k: {}, **settings):
    """The controller, and each step's decision and the outlets that followed it."""
    controller = tc.Controller(plant, tc.Settings(coordinator="native", **settings))
    field = _core.Field(plant, np.full(LOOPS, 245.0), 170.0, STEADY_INLET, 0.0)
    period, history = controller.settings.period, []
    for k in range(steps):
        readings = {"t_out": field.t_out, "t_in": 170.0, "t_ambient": 25.0, "dni": dni(k)}
        decision = controller.step(tc.Measurement(time=period * k, **readings, **extra(k)), 250.0)
        absorbing = EFFICIENCY * soiling * (1 - decision.defocus) * 267.4 / 142
        power = np.outer([dni(k), dni(k + 1)], absorbing)
        field.advance(period, decision.flow, power, np.full(2, 25.0), np.full(2, 250.0))
        history.append((decision, field.t_out))
    return controller, history


def differences(agents, field, plan):
    """Central differences of a field by each move, as (agents, values, moves)."""
    columns = []
    for nudge in 1e-5 * np.eye(plan.shape[1]):
        sides = []
        for sign in (1, -1):
            agents.write("answer", plan + sign * nudge)
            agents.solve_locally(0)
            sides.append(agents.read(field))
        columns.append((sides[0] - sides[1]) / 2e-5)
    agents.write("answer", plan)
    agents.solve_locally(0)
    return np.stack(columns, axis=-1)


@pytest.mark.parametrize("tube", [False, True])
@pytest.mark.parametrize(("horizon", "period"), [(5, 30.0), (9, 7.0), (3, 200.0)])
def test_derivatives_are_the_finite_differences(tube, horizon, period):
    controller, _ = close_loop(acurex(tube), 3, horizon=horizon, period=period, move_weight=3.0)
    agents, lower = controller._stepper.agents, np.tril_indices(horizon)
    plan = agents.read("plan") * np.random.default_rng(0).uniform(0.98, 1.02, (LOOPS, horizon))
    pairs = [("outlets", "jacobian")] + ([] if tube else [("gradient", "hessian")])
    for value, derivative in pairs:
        expected = differences(agents, value, plan)[:, *lower]
        np.testing.assert_allclose(agents.read(derivative), expected, rtol=1e-5, atol=1e-6)
    expected = differences(agents, "cost", plan)[:, 0]
    np.testing.assert_allclose(agents.read("gradient"), expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("flow_limit", [None, 3e-3])
def test_predicting_less_often_controls_as_well(flow_limit):
    def dni(k):
        return 750.0 + 200 * np.sin(k / 2)

    # A tight tolerance also has the tube predicted at every iteration.
    plant = acurex(True, flow_limit)
    (usual, ours), (tight, exact) = (
        close_loop(plant, 40, dni=dni, tolerance=tolerance) for tolerance in (None, 1e-10)
    )
    counts = [each._stepper.agents.read("predictions").sum() for each in (usual, tight)]
    assert counts[0] < 0.4 * counts[1]
    flows, errors = (
        [np.array([read(*step) for step in history]) for history in (ours, exact)]
        for read in (lambda decision, _: decision.flow, lambda _, t_out: t_out - 250)
    )
    assert np.median(np.abs(flows[0] - flows[1])) < 0.005 * plant.flow_max
    assert np.mean(errors[0] ** 2) < 1.02 * np.mean(errors[1] ** 2)


@pytest.mark.parametrize("tube", [False, True])
@pytest.mark.parametrize("period", [10.0, 30.0, 120.0, 900.0])
def test_unknown_soiling_is_found_and_leaves_no_offset(tube, period):
    soiling = np.array([1.0, 0.92, 0.8, 1.05, 0.9])
    _, history = close_loop(acurex(tube), max(40, int(4000 / period)), soiling, period=period)
    decision, t_out = history[-1]
    assert decision.status == "converged"
    np.testing.assert_allclose(t_out, 250, atol=0.05)
    np.testing.assert_allclose(decision.efficiency, EFFICIENCY * soiling, rtol=0.01)


@pytest.mark.parametrize("tube", [False, True])
def test_defocus_is_the_least_that_holds_the_limit(tube):
    _, history = close_loop(acurex(tube, 2e-3), 80, dni=lambda k: 1000.0)
    decision, t_out = history[-1]
    assert max(outlets.max() for _, outlets in history) < 307
    assert decision.defocus.min() > 0
    np.testing.assert_allclose(t_out, 305, atol=0.3)
    assert all(not d.defocus.any() for d, _ in close_loop(acurex(tube), 20)[1])


@pytest.mark.parametrize("clusters", [None, 2])
@pytest.mark.parametrize("tube", [False, True])
def test_a_loop_leaves_and_rejoins_while_the_pump_changes(tube, clusters):
    def extra(k):
        shut = 10 <= k < 30
        return {"in_service": [1, not shut, 1, 1, 1], "flow_limit": 2.5e-3 if shut else None}

    _, history = close_loop(acurex(tube), 90, extra=extra, max_clusters=clusters)
    for decision, _ in history[10:30]:
        assert (decision.flow[1], decision.defocus[1]) == (0, 1)
        assert decision.flow.sum() == pytest.approx(2.5e-3)
        assert decision.flow.sum() <= 2.5e-3
    assert {decision.status for decision, _ in history} == {"converged"}
    np.testing.assert_allclose(history[-1][1], 250, atol=0.1)


def test_a_pump_below_the_least_flows_is_obeyed_and_named():
    _, history = close_loop(acurex(True), 40, extra=lambda k: {"flow_limit": 5e-4})
    decision, t_out = history[-1]
    assert decision.status == "pump_too_small"
    np.testing.assert_allclose(decision.flow, 1e-4)
    assert t_out.max() < 307


@pytest.mark.parametrize("tube", [False, True])
def test_a_forecast_is_acted_on(tube):
    def dni(k):
        return 800.0 - 250 * (k // 6 % 2)

    def worst(extra):
        _, history = close_loop(acurex(tube), 40, dni=dni, extra=extra)
        return max(abs(t_out - 250).max() for _, t_out in history[10:])

    told = worst(lambda k: {"forecast": [dni(k + 1 + m) for m in range(5)]})
    assert told < 0.4 * worst(lambda k: {"forecast": np.full(5, np.nan)})
