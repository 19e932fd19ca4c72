"""Run a controller against a simulated field."""

from typing import TYPE_CHECKING

from troughctl._lazy import on_first_use

__all__ = ["Derating", "Failure", "Outage", "Sample", "Scenario", "Schedule", "Summary", "simulate"]

if TYPE_CHECKING:
    from troughctl.simulation.closed_loop import simulate
    from troughctl.simulation.events import Derating, Outage
    from troughctl.simulation.failures import Failure
    from troughctl.simulation.metrics import Summary
    from troughctl.simulation.sample import Sample
    from troughctl.simulation.scenario import Scenario, Schedule
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "Derating": "events",
            "Failure": "failures",
            "Outage": "events",
            "Sample": "sample",
            "Scenario": "scenario",
            "Schedule": "scenario",
            "Summary": "metrics",
            "simulate": "closed_loop",
        },
    )
