"""The time of a step of `Settings()`."""

from time import perf_counter

import numpy as np

from bench import recommended
from bench.page.markdown import table

ROUNDS = 3


def _measure(field, loops, steps, coordinator):
    """Each step's least time in ms, and the mean iterations and predictions."""
    rounds = []
    for _ in range(ROUNDS):
        controller, calls = recommended.replay(field, loops, steps, coordinator)
        seconds, iterations = [], []
        for call in calls:
            start = perf_counter()
            iterations.append(call().iterations)
            seconds.append(perf_counter() - start)
        rounds.append(seconds)
    counts = float(np.mean(iterations)), recommended.predictions(controller) / steps
    return 1e3 * np.min(rounds, axis=0), *counts


def section(options):
    sizes = (8,) if options.quick else (10, 100, 800)
    rows = []
    for field, (words, _) in recommended.FIELDS.items():
        steps = 5 if options.quick else 840 if field == "acurex" else 100
        found = [_measure(field, loops, steps, "native") for loops in sizes]
        times, iterations, predictions = found[-1]
        by_osqp = _measure(field, sizes[-1], steps, "osqp")[0]
        means = [float(each[0].mean()) for each in found]
        rows.append(
            [words, *means, float(times.max()), float(by_osqp.mean()), iterations, predictions]
        )
    header = ["Field", *(f"{loops} loops" for loops in sizes), "Longest", "With OSQP"]
    return table([*header, "Iterations", "Predictions"], rows)
