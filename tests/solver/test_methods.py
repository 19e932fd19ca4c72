"""Bi-level ALADIN and ADMM against IPOPT, and what each method sends."""

import numpy as np
import pytest
from harness import assert_keeps_flow_limits, assert_optimal, controller_for, decide, measurement_of
from reference import draw, solve, stored_cases

from bench.methods.in_process import on_workers

CASES = stored_cases()
# ADMM has no guarantee on a problem that is not convex. It does not settle on these.
ADMM_FAILS = ("starved-10-1", "starved-10-4", "cold_start-10-1", "cloud-10-3", "cold_start-100-0")


@pytest.mark.parametrize("name", CASES)
def test_bilevel_solves_every_case(name):
    problem, optimum = CASES[name]
    decision = decide(problem, method="bilevel")
    assert_optimal(problem, decision.plan, decision.status, optimum)


@pytest.mark.parametrize("name", [name for name in CASES if name not in ADMM_FAILS])
def test_admm_solves_the_other_cases(name):
    problem, optimum = CASES[name]
    decision = decide(problem, method="admm")
    assert_optimal(problem, decision.plan, decision.status, optimum)


@pytest.mark.parametrize("max_iterations", [1, 10, 200, 2000])
def test_admm_keeps_the_limits_and_claims_no_false_convergence(max_iterations):
    for name, (problem, optimum) in CASES.items():
        decision = decide(problem, method="admm", max_iterations=max_iterations)
        assert_keeps_flow_limits(problem, decision.plan)
        if problem.cost(decision.plan) > optimum.accept_cost:
            assert decision.status == "max_iterations", name


@pytest.mark.parametrize("method", ["bilevel", "admm"])
@pytest.mark.parametrize("kind", ["sunny", "budget"])
def test_fresh_problems_with_clusters_of_unequal_size(kind, method):
    problem, labels = draw(kind, 12, 21), np.repeat(range(4), (5, 1, 2, 4))
    decision = decide(problem, method=method, partition=tuple(labels.tolist()))
    plan, lumped = decision.plan[np.unique(labels, return_index=True)[1]], problem.lumped(labels)
    assert_optimal(lumped, plan, decision.status, solve(lumped))


@pytest.mark.parametrize("method", ["bilevel", "admm"])
def test_only_the_first_and_last_messages_grow_with_the_field(method):
    def numbers_in_a_further_round(name):
        problem, counts = CASES[name][0], []
        for most in (1, 2):
            controller = on_workers(controller_for(problem, method=method, max_iterations=most), 2)
            controller.step(measurement_of(problem), problem.t_ref)
            counts.append((controller._stepper.runner.rounds, controller._stepper.runner.numbers))
        rounds, numbers = np.diff(counts, axis=0)[0]
        return numbers / rounds

    assert numbers_in_a_further_round("budget-100-0") == pytest.approx(
        numbers_in_a_further_round("budget-10-0"), rel=0.2
    )
