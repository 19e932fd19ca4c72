"""The closed loop: measure, decide, and let the field run for a period."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Protocol

import numpy as np

from troughctl._checks import Floats
from troughctl.control.controller import Controller
from troughctl.decision import Decision
from troughctl.measurement import Measurement
from troughctl.settings import Settings
from troughctl.simulation.installation import Installation
from troughctl.simulation.metrics import Summary, Tally
from troughctl.simulation.periods import periods
from troughctl.simulation.sample import Sample
from troughctl.simulation.scenario import Scenario


class Steps(Protocol):
    """Anything that decides flows as `Controller` does."""

    def step(self, measurement: Measurement, t_ref: Floats) -> Decision: ...


def simulate(
    scenario: Scenario,
    settings: Settings,
    *,
    controller: Steps | None = None,
    observers: Sequence[Callable[[Sample], object]] = (),
) -> Summary:
    """Run a scenario, handing each step's `Sample` to the observers and keeping none.

    `settings` gives the period, the reference's horizon and the cost's weights, and makes
    the controller unless one is given.
    """
    plant = scenario.plant
    if controller is None:
        controller = Controller(plant, settings)
    installation, tally = Installation(scenario, settings.period), Tally(plant, settings)
    ahead = settings.period * np.arange(1, settings.horizon + 1, dtype=np.float64)
    for period in periods(scenario, settings):
        t_out, t_in = installation.field.t_out, installation.field.t_in
        measurement = installation.read(period)
        preview = scenario.t_ref.at(period.time + ahead)
        began = perf_counter()
        decision = controller.step(measurement, preview)
        step_time = perf_counter() - began
        if (decided := len(decision.flow)) != plant.loops:
            raise ValueError(f"the controller gave {decided} flows for {plant.loops} loops")

        t_ref = period.t_ref
        if settings.optimise_reference:
            t_ref = np.full_like(t_ref, decision.t_ref)
        totals = installation.advance(period, decision.flow, decision.collector_defocus, t_ref)
        sample = Sample(
            time=period.time,
            t_out=t_out,
            t_in=t_in,
            t_ambient=float(period.t_ambient[0]),
            t_ref=float(t_ref[0]),
            dni=period.dni[0].mean(axis=1),
            optics=float(period.optics[0]),
            in_service=installation.in_service,
            flow_limit=installation.flow_limit,
            decision=decision,
            step_time=step_time,
            heat=totals.heat,
            heat_dumped=totals.heat_dumped,
            valve_travel=installation.valve_travel / plant.flow_max,
            t_hottest=totals.t_hottest,
            t_mixed=installation.t_mixed,
            max_excess=max(totals.t_peak - plant.t_max, 0.0),
            true_flow=installation.true_flow,
            true_defocus=installation.true_defocus,
        )
        tally.add(sample, totals)
        for observer in observers:
            observer(sample)
    return tally.summary()
