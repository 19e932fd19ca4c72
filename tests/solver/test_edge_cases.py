"""Fields and weather at the edges, and what holds when the iteration is cut short."""

from dataclasses import replace

import numpy as np
import pytest
from harness import assert_keeps_flow_limits, assert_optimal, controller_for, decide, measurement_of
from reference import FLOW_MAX, FLOW_MIN, KINDS, draw, solve, steady_flow


@pytest.mark.parametrize("kind", KINDS)
def test_one_loop(kind, coordinator):
    problem = draw(kind, 1, 0)
    decision = decide(problem, coordinator=coordinator)
    assert_optimal(problem, decision.plan, decision.status, solve(problem))


def test_identical_loops_get_identical_flows(coordinator):
    decision = decide(draw("identical", 11, 0), coordinator=coordinator)
    assert decision.status == "converged"
    assert np.ptp(decision.plan, axis=0).max() < 1e-9


def test_loops_at_the_reference_get_the_flow_that_balances_their_energy(coordinator):
    problem = draw("sunny", 10, 0, flow_weight=0.0)
    problem = replace(problem, t_out=np.full(10, problem.t_ref))
    balance = steady_flow(problem.t_ref, problem.power, problem.t_in, problem.t_ambient)
    np.testing.assert_allclose(decide(problem, coordinator=coordinator).flow, balance, rtol=1e-5)


def test_zero_sun_gives_the_least_flow(coordinator):
    problem = draw("sunny", 10, 0)
    problem = replace(problem, power=np.zeros(10), t_out=np.full(10, problem.t_ref))
    decision = decide(problem, coordinator=coordinator)
    assert decision.status == "converged"
    np.testing.assert_allclose(decision.plan, FLOW_MIN, rtol=1e-6)


def test_an_outlet_colder_than_the_inlet_is_warmed_by_the_most_flow(coordinator):
    t_out = np.linspace(100, 120, 5)
    problem = replace(
        draw("sunny", 5, 0), t_out=t_out, t_in=190.0, power=np.zeros(5), flow_limit=0.02
    )
    decision = decide(problem, coordinator=coordinator)
    assert_optimal(problem, decision.plan, decision.status, solve(problem))
    np.testing.assert_allclose(decision.flow, FLOW_MAX, rtol=1e-6)


def test_an_outlet_equal_to_the_inlet(coordinator):
    problem = draw("cold_start", 5, 0)
    problem = replace(problem, t_out=np.full(5, problem.t_in))
    decision = decide(problem, coordinator=coordinator)
    assert decision.status == "converged"
    assert_keeps_flow_limits(problem, decision.plan)
    assert problem.cost(decision.plan) <= solve(problem).accept_cost


def test_a_pump_that_gives_exactly_the_minimum_flows(coordinator):
    problem = replace(draw("budget", 10, 0), flow_limit=10 * FLOW_MIN)
    assert_keeps_flow_limits(problem, decide(problem, coordinator=coordinator).plan)


@pytest.mark.parametrize("kind", ["sunny", "budget", "cloud"])
def test_800_loops(kind, coordinator):
    # Forty copies of twenty loops have the optimum of twenty clusters, which IPOPT finds quickly.
    few = draw(kind, 20, 0)
    clusters = replace(few, sizes=40, flow_limit=40 * few.flow_limit)
    optimum = solve(clusters)
    field = replace(clusters, sizes=1, t_out=np.tile(few.t_out, 40), power=np.tile(few.power, 40))
    decision = decide(field, coordinator=coordinator)
    tiled = replace(optimum, first_flow=np.tile(optimum.first_flow, 40))
    assert_optimal(field, decision.plan, decision.status, tiled)


@pytest.mark.parametrize("max_iterations", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_flows_keep_their_limits_when_the_iteration_stops_early(kind, max_iterations, coordinator):
    rng = np.random.default_rng(max_iterations)
    for seed in range(8):
        loops, horizon = int(rng.integers(1, 40)), int(rng.integers(1, 13))
        first = draw(kind, loops, seed, horizon=horizon)
        controller = controller_for(
            first,
            coordinator=coordinator,
            max_iterations=max_iterations,
            partition=tuple(rng.integers(0, 4, loops).tolist()) if seed % 2 else None,
        )
        for step, later in enumerate([kind, *rng.choice(KINDS, 2)]):
            problem = draw(later, loops, seed)
            decision = controller.step(measurement_of(problem, 30.0 * step), t_ref=problem.t_ref)
            assert decision.iterations <= max_iterations
            assert decision.status in ("converged", "max_iterations")
            assert_keeps_flow_limits(first, decision.plan)


def test_stopping_early_is_reported(coordinator):
    decision = decide(draw("starved", 10, 0), coordinator=coordinator, max_iterations=1)
    assert decision.status == "max_iterations"
    assert max(decision.step_residual, decision.coupling_residual) > 1e-8


@pytest.mark.parametrize("max_clusters", [None, 3])
def test_later_steps_leave_a_decision_alone(max_clusters, coordinator):
    first, second = draw("budget", 10, 0), draw("cloud", 10, 0)
    controller = controller_for(first, coordinator=coordinator, max_clusters=max_clusters)
    decision = controller.step(measurement_of(first), t_ref=first.t_ref)
    kept = {name: getattr(decision, name).copy() for name in ("flow", "plan", "labels", "price")}
    for time in (300.0, 600.0):
        later = controller.step(measurement_of(second, time), t_ref=second.t_ref)
    assert not np.array_equal(later.flow, kept["flow"])
    for name, values in kept.items():
        np.testing.assert_array_equal(getattr(decision, name), values)


@pytest.mark.parametrize("max_clusters", [None, 3])
def test_changing_a_decision_leaves_later_steps_alone(max_clusters, coordinator):
    problem, plans = draw("budget", 10, 0), []
    for scribble in (False, True):
        controller = controller_for(problem, coordinator=coordinator, max_clusters=max_clusters)
        decision = controller.step(measurement_of(problem), t_ref=problem.t_ref)
        if scribble:
            for array in (decision.flow, decision.plan, decision.labels, decision.price):
                array[...] = 0
        plans.append(controller.step(measurement_of(problem, 30.0), t_ref=problem.t_ref).plan)
    np.testing.assert_array_equal(*plans)
