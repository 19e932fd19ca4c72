"""Puts a reference problem to the controller through its public interface, and judges it."""

import numpy as np
from reference import FLOW_MAX, FLOW_MIN, MIRROR_AREA

import troughctl as tc

TUNING = ("horizon", "period", "error_weight", "flow_weight", "limit_weight")


def efficiency(problem):
    # Unequal, so that loops mixed up between the plant and the readings would show.
    return 0.5 + 0.25 * (np.arange(problem.agents) % 3 == 1)


def controller_for(problem, **settings):
    plant = tc.Plant.acurex(problem.agents, problem.flow_limit, efficiency(problem))
    tuning = {name: getattr(problem, name) for name in TUNING}
    return tc.Controller(plant, tc.Settings.paper(**tuning, **settings))


def measurement_of(problem, time=0.0):
    return tc.Measurement(
        time=time,
        t_out=problem.t_out.copy(),
        t_in=problem.t_in,
        t_ambient=problem.t_ambient,
        dni=problem.power / (efficiency(problem) * MIRROR_AREA),
    )


def decide(problem, **settings):
    """A cold controller's decision."""
    return controller_for(problem, **settings).step(measurement_of(problem), t_ref=problem.t_ref)


def assert_keeps_flow_limits(problem, plan):
    assert plan.shape == (problem.agents, problem.horizon)
    assert plan.min() >= FLOW_MIN
    assert plan.max() <= FLOW_MAX
    # The margin is the rounding of a sum.
    assert (problem.loops_per_agent @ plan).max() <= problem.flow_limit * (1 + 1e-12)


def assert_optimal(problem, plan, status, optimum):
    assert_keeps_flow_limits(problem, plan)
    assert problem.cost(plan) <= optimum.accept_cost
    if optimum.unique:
        assert status == "converged"
        np.testing.assert_allclose(plan[:, 0], optimum.first_flow, rtol=0, atol=1e-6)
