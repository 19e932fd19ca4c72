"""That OSQP itself does the work, and what the coordinator relies on it for."""

import numpy as np
import osqp
import pytest
from harness import assert_optimal, controller_for, measurement_of
from reference import stored_cases

from troughctl.coordination.osqp_coordinator import OsqpCoordinator
from troughctl.coordination.osqp_problem import SparseQp

CASES = stored_cases()


def test_osqp_is_set_up_once_and_seldom_needs_rescue(monkeypatch, capfd):
    coordinators, call = set(), OsqpCoordinator.__call__
    monkeypatch.setattr(OsqpCoordinator, "__call__", lambda c, a: coordinators.add(c) or call(c, a))
    problems = [problem for problem, _ in CASES.values() if problem.agents <= 10]
    controllers = [controller_for(problem) for problem in problems]
    monkeypatch.setattr(osqp.OSQP, "setup", None)
    for problem, controller in zip(problems, controllers, strict=True):
        controller.step(measurement_of(problem), problem.t_ref)
    assert sum(c.rescues for c in coordinators) < 0.05 * sum(c.solves for c in coordinators)
    assert capfd.readouterr() == ("", "")


def test_a_qp_that_osqp_fails_is_finished_natively(monkeypatch):
    monkeypatch.setattr(SparseQp, "solve", lambda *_: False)
    problem, optimum = CASES["budget-10-1"]
    decision = controller_for(problem).step(measurement_of(problem), problem.t_ref)
    assert_optimal(problem, decision.plan, decision.status, optimum)


def test_an_interrupt_passes_through_the_core(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    problem, optimum = CASES["budget-10-1"]
    controller = controller_for(problem)
    with monkeypatch.context() as patch:
        patch.setattr(SparseQp, "solve", interrupt)
        with pytest.raises(KeyboardInterrupt):
            controller.step(measurement_of(problem), problem.t_ref)
    flow = controller.step(measurement_of(problem, 30.0), problem.t_ref).flow
    np.testing.assert_allclose(flow, optimum.first_flow, atol=1e-7)
