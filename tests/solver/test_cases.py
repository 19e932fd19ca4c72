"""Every stored control step, from a cold controller."""

import numpy as np
import pytest
import reference
from harness import assert_optimal, decide

CASES = reference.stored_cases()
UNIQUE = [name for name, (_, optimum) in CASES.items() if optimum.unique]


@pytest.mark.parametrize("name", [name for name in UNIQUE if name.endswith(("-1-0", "-10-1"))])
def test_the_reference_reproduces_the_file(name):
    problem, stored = CASES[name]
    fresh = reference.solve(problem)
    assert fresh.cost == pytest.approx(stored.cost, rel=1e-6, abs=1e-9)
    np.testing.assert_allclose(fresh.first_flow, stored.first_flow, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_stored_case(name, coordinator):
    problem, optimum = CASES[name]
    decision = decide(problem, coordinator=coordinator)
    assert_optimal(problem, decision.plan, decision.status, optimum)
    np.testing.assert_array_equal(decision.flow, decision.plan[:, 0])
    assert decision.violation == pytest.approx(problem.violation(decision.plan).max(), abs=1e-2)


@pytest.mark.parametrize("name", UNIQUE)
def test_the_coordinators_agree(name):
    problem, _ = CASES[name]
    osqp, native = (decide(problem, coordinator=choice) for choice in ("osqp", "native"))
    assert problem.cost(osqp.plan) == pytest.approx(problem.cost(native.plan), rel=1e-6, abs=1e-8)
    np.testing.assert_allclose(osqp.flow, native.flow, rtol=0, atol=1e-7)
