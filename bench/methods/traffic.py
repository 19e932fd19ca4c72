"""What each method spends to reach the same accuracy, and what a network would add."""

from itertools import product
from time import perf_counter

import numpy as np
from distributed import Client, LocalCluster

import troughctl as tc
from bench.field import T_REF
from bench.methods.in_process import on_workers
from bench.page.markdown import table
from bench.sequence import rehearse
from bench.timing import WARM_UP

METHODS = ("aladin", "bilevel", "admm")
STEPS, REPEATS, WORKERS = WARM_UP + 20, 3, 2
CLUSTERS = {10: 3, 100: 10, 800: 40}
ACCURACY = 1e-6
TOLERANCES = np.geomspace(1e-4, 1e-10, 25)
DELAYS_MS = (1, 10, 50)


def _replay(controller, measurements):
    """The decisions after the warm-up, and their mean time in ms."""
    for measurement in measurements[:WARM_UP]:
        controller.step(measurement, T_REF)
    if runner := controller._stepper.runner:
        runner.rounds = runner.numbers = 0
    start = perf_counter()
    decisions = [controller.step(measurement, T_REF) for measurement in measurements[WARM_UP:]]
    return decisions, 1e3 * (perf_counter() - start) / len(decisions)


def _costs(field, measurements, **settings):
    """Of the problem that the agents are given, which with clusters is the lumped one."""
    decisions, _ = _replay(field.controller(**settings), measurements)
    costs = []
    for measurement, decision in zip(measurements[WARM_UP:], decisions, strict=True):
        problem, plan = field.problem(measurement), decision.plan
        if settings["max_clusters"]:
            _, first, labels = np.unique(decision.labels, return_index=True, return_inverse=True)
            problem, plan = problem.lumped(labels), plan[first]
        costs.append(problem.cost(plan))
    return np.array(costs)


def _loosest_tolerance(field, measurements, **settings):
    optima = _costs(field, measurements, **settings | {"method": "aladin", "tolerance": 1e-12})
    for tolerance in TOLERANCES.tolist():
        costs = _costs(field, measurements, tolerance=tolerance, **settings)
        if (costs <= optima * (1 + ACCURACY)).all():
            return tolerance
    raise RuntimeError(f"{settings} is never within {ACCURACY} at {field.loops} loops")


def _spending(loops, **settings):
    """A step's mean iterations, rounds, numbers and ms."""
    field, measurements = rehearse(loops, "binding", STEPS)
    settings["tolerance"] = _loosest_tolerance(field, measurements, **settings)
    ms = min(_replay(field.controller(**settings), measurements)[1] for _ in range(REPEATS))
    controller = on_workers(field.controller(**settings), WORKERS)
    decisions, _ = _replay(controller, measurements)
    runner, steps = controller._stepper.runner, len(decisions)
    iterations = sum(decision.iterations for decision in decisions)
    return iterations / steps, runner.rounds / steps, runner.numbers / steps, ms


def _dask_ms_a_round():
    field, measurements = rehearse(10, "binding", STEPS)
    local = field.controller(method="bilevel")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=WORKERS, **options) as cluster, Client(cluster) as client:
        remote = tc.Controller(local.plant, local.settings, client=client)
        decisions, ms = _replay(remote, measurements)
    return (ms - _replay(local, measurements)[1]) * len(decisions) / remote._stepper.runner.rounds


def section(options):
    overhead, rows = _dask_ms_a_round(), []
    sizes = [10] if options.quick else CLUSTERS
    for loops, clustered, method in product(sizes, (False, True), METHODS):
        clusters = CLUSTERS[loops] if clustered else None
        *_, rounds, _, ms = spent = _spending(loops, method=method, max_clusters=clusters)
        expected = (ms + rounds * (overhead + delay) for delay in DELAYS_MS)
        rows.append([loops, clusters or "none", f"`{method}`", *spent, *expected])
    header = ["Loops", "Clusters", "Method", "Iterations", "Rounds", "Numbers", "One process, ms"]
    header += [f"At {delay} ms delay, ms" for delay in DELAYS_MS]
    return (
        f"{table(header, rows, labels=3)}\n\nDask adds {overhead:.1f} ms a round on loopback"
        f" (`bilevel`, 10 loops, {WORKERS} worker processes)."
    )
