"""What clustering buys and costs over the built-in cloudy day."""

from dataclasses import replace
from time import perf_counter

import numpy as np

import troughctl as tc
from bench.page.markdown import table
from troughctl.simulation import Scenario, simulate

CLUSTERS = {"One a loop": None, "Up to 8": 8, "Up to 3": 3}
HEADER = [
    *("Loops", "Agents", "Mean agents", "Messages a step", "Mean step, ms"),
    *("Clustering's share, %", "Cost over one agent a loop"),
]


def _run(scenario, max_clusters):
    """(cost, [mean agents, messages, step in ms, clustering's share in %])."""
    settings = tc.Settings.paper(coordinator="native", max_clusters=max_clusters)
    controller = tc.Controller(scenario.plant, settings)
    renew, renewals, steps = controller._partition.renew, [], []

    def timed_renew(measurement):
        start = perf_counter()
        renew(measurement)
        renewals.append(perf_counter() - start)

    def observe(sample):
        messages = 2 * sample.clusters * sample.decision.iterations
        steps.append((sample.clusters, messages, sample.step_time))

    controller._partition.renew = timed_renew
    summary = simulate(scenario, settings, controller=controller, observers=[observe])
    agents, messages, seconds = np.mean(steps[1:], axis=0).tolist()
    share = 100 * sum(renewals[1:]) / (seconds * len(steps[1:]))
    return summary.cumulative_cost, [agents, messages, 1e3 * seconds, f"{share:.1f}"]


def section(options):
    rows = []
    for loops in [10] if options.quick else [10, 800]:
        day = Scenario.cloudy_day(tc.Plant.acurex(loops))
        day = replace(day, duration=7200.0) if options.quick else day
        runs = {name: _run(day, most) for name, most in CLUSTERS.items()}
        finest, _ = runs["One a loop"]
        rows += [[loops, name, *figures, cost / finest] for name, (cost, figures) in runs.items()]
    return table(HEADER, rows, labels=2)
