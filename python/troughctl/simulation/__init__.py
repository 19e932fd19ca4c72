"""Run a controller against a simulated field."""

from troughctl.simulation.closed_loop import simulate
from troughctl.simulation.events import Derating, Outage
from troughctl.simulation.failures import Failure
from troughctl.simulation.metrics import Summary
from troughctl.simulation.sample import Sample
from troughctl.simulation.scenario import Scenario, Schedule

__all__ = ["Derating", "Failure", "Outage", "Sample", "Scenario", "Schedule", "Summary", "simulate"]
