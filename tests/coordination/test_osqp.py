"""That OSQP itself does the work, and what the coordinator relies on it for."""

from dataclasses import replace

import numpy as np
import osqp
import pytest
from harness import assert_optimal, controller_for, measurement_of
from reference import stored_cases

import troughctl as tc
from troughctl.coordination import osqp_coordinator
from troughctl.coordination.osqp_coordinator import OsqpCoordinator
from troughctl.coordination.osqp_problem import SparseQp
from troughctl.coordination.osqp_solver import Solver

CASES = stored_cases()


def test_osqp_is_set_up_once_and_seldom_needs_rescue(monkeypatch, capfd):
    coordinators, call = set(), OsqpCoordinator.__call__
    monkeypatch.setattr(
        OsqpCoordinator, "__call__", lambda c, *a: coordinators.add(c) or call(c, *a)
    )
    problems = [problem for problem, _ in CASES.values() if problem.agents <= 10]
    controllers = [controller_for(problem) for problem in problems]
    monkeypatch.setattr(osqp.OSQP, "setup", None)
    for problem, controller in zip(problems, controllers, strict=True):
        controller.step(measurement_of(problem), problem.t_ref)
    assert sum(c.rescues for c in coordinators) < 0.05 * sum(c.solves for c in coordinators)
    assert sum(c.whole_solves for c in coordinators) > 0.25 * sum(c.solves for c in coordinators)
    assert capfd.readouterr() == ("", "")


def solve_case(name):
    """Checks the answer, and returns the coordinator."""
    problem, optimum = CASES[name]
    controller = controller_for(problem)
    decision = controller.step(measurement_of(problem), problem.t_ref)
    assert_optimal(problem, decision.plan, decision.status, optimum)
    return controller._coordinator


def test_an_ordinary_qp_is_solved_whole():
    coordinator = solve_case("budget-10-1")
    assert coordinator.whole_solves == coordinator.solves > 0


@pytest.mark.parametrize("name", ["budget-10-1", "starved-10-1", "cold_start-10-1"])
def test_osqp_finds_the_prices_of_a_qp_too_large_to_solve_whole(monkeypatch, name):
    monkeypatch.setattr(osqp_coordinator, "_LARGEST_WHOLE", 0)
    coordinator = solve_case(name)
    assert coordinator.solves > coordinator.whole_solves == coordinator.rescues == 0


def test_each_step_tries_the_whole_qp_until_it_fails(monkeypatch):
    problem, _ = CASES["budget-10-1"]
    controller, tried = controller_for(replace(problem, limit_weight=0.0)), []
    monkeypatch.setattr(SparseQp, "solve", lambda form, _: tried.append(form))
    for step in (1, 2):
        measurement = measurement_of(problem, 30.0 * step)
        assert controller.step(measurement, problem.t_ref - 5 * step).iterations > 2
        assert len(tried) == step


def test_a_qp_that_osqp_fails_is_finished_natively(monkeypatch):
    monkeypatch.setattr(Solver, "iterate", lambda *_: False)
    coordinator = solve_case("budget-10-1")
    assert coordinator.rescues == coordinator.solves > 0


@pytest.mark.parametrize("largest_whole", [0, 1000])
def test_an_interrupt_passes_through_the_core(monkeypatch, largest_whole):
    monkeypatch.setattr(osqp_coordinator, "_LARGEST_WHOLE", largest_whole)

    def interrupt(*_):
        raise KeyboardInterrupt

    problem, optimum = CASES["budget-10-1"]
    controller = controller_for(problem)
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "iterate", interrupt)
        with pytest.raises(KeyboardInterrupt):
            controller.step(measurement_of(problem), problem.t_ref)
    flow = controller.step(measurement_of(problem, 30.0), problem.t_ref).flow
    np.testing.assert_allclose(flow, optimum.first_flow, atol=1e-7)


@pytest.mark.parametrize(("flow_limit", "is_posed_whole"), [(None, False), (2e-3, True)])
def test_tubes_need_no_whole_qp_while_flow_is_free(flow_limit, is_posed_whole):
    plant = tc.Plant.acurex(5, flow_limit, tube=True)
    osqp, native = (tc.Controller(plant, tc.Settings(coordinator=c)) for c in ("osqp", "native"))
    for step, dni in enumerate((800.0, 820.0, 790.0)):
        readings = {"t_out": [250.0] * 5, "t_in": 170.0, "t_ambient": 25.0, "dni": dni}
        measurement = tc.Measurement(time=30.0 * step, **readings)
        flows = [controller.step(measurement, 250.0).flow for controller in (osqp, native)]
        np.testing.assert_allclose(*flows, rtol=1e-4)
    coordinator = osqp._coordinator
    assert (coordinator.whole_solves > 0, coordinator.rescues) == (is_posed_whole, 0)
