"""The recommended controller on the paper's own plant."""

from dataclasses import replace

import troughctl as tc
from bench.control import days
from bench.page.markdown import table

CLUSTERED = {"max_clusters": 3, "recluster_every": 300.0}
PAPER = tc.Settings.paper(coordinator="native")


def costs(day):
    """Recommended with one agent per loop, then clustered; and the paper preset likewise."""
    scenario = days.scenario(tc.Plant.acurex(), day)
    return [
        days.cost(scenario, replace(settings, **partition))
        for settings in (days.RECOMMENDED, PAPER)
        for partition in ({}, CLUSTERED)
    ]


def section(options):
    cases = days.held_out(options)
    rows = [
        (
            days.label(day),
            ours,
            paper,
            ours / paper,
            clustered / ours,
            paper_clustered / paper,
        )
        for day, (ours, clustered, paper, paper_clustered) in zip(
            cases, days.each(costs, cases, options), strict=True
        )
    ]
    header = (
        "Day",
        "`Settings()`",
        "Paper preset",
        "Ratio",
        "3 clusters over one agent per loop",
        "The same, paper preset",
    )
    return table(header, rows)
