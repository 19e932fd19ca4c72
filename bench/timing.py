"""Times a contender on a sequence, and checks its answers."""

import gc
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from tests.reference import FLOW_MAX, FLOW_MIN

# The first steps start cold and fill the caches. They are neither timed nor checked.
WARM_UP = 3
AGREEMENT = 1e-6


@dataclass(frozen=True)
class Timing:
    median_ms: float
    max_ms: float
    iterations: float
    """Mean."""
    cost_gap: float
    """Largest relative difference from the optimum."""
    flow_excess: float
    """Largest relative breach of a flow limit."""

    @property
    def agrees(self):
        return self.cost_gap <= AGREEMENT and self.flow_excess <= AGREEMENT


def measure(contender, sequence):
    seconds, plans, iterations = [], [], []
    gc.disable()
    try:
        for measurement in sequence.measurements:
            start = perf_counter()
            plan = contender.step(measurement)
            seconds.append(perf_counter() - start)
            # A copy, so that each solver's memory is freed and used again, as in a real loop.
            plans.append(plan.copy())
            iterations.append(contender.iterations())
    finally:
        gc.enable()
    field = sequence.field
    problems = map(field.problem, sequence.measurements)
    costs = [problem.cost(plan) for problem, plan in zip(problems, plans, strict=True)]
    warm = np.array(plans[WARM_UP:])
    loads = warm.sum(axis=1) / field.flow_limit, warm / FLOW_MAX, FLOW_MIN / warm
    return Timing(
        median_ms=1e3 * float(np.median(seconds[WARM_UP:])),
        max_ms=1e3 * max(seconds[WARM_UP:]),
        iterations=float(np.mean(iterations[WARM_UP:])),
        cost_gap=float(np.abs(np.divide(costs, sequence.costs) - 1)[WARM_UP:].max()),
        flow_excess=max(0.0, *(float(load.max()) - 1 for load in loads)),
    )
