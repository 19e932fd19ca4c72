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
from troughctl.simulation.events import availability
from troughctl.simulation.instruments import Instruments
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
    field, instruments, tally = scenario.field(), Instruments(scenario), Tally(plant, settings)
    ahead = settings.period * np.arange(1, settings.horizon + 1, dtype=np.float64)
    last_flow = None
    for period in periods(scenario, settings):
        t_out, t_in = field.t_out, field.t_in
        in_service, flow_limit = availability(scenario.events, plant, period.time)
        measurement = instruments.read(field, period)
        if scenario.events:
            measurement.in_service, measurement.flow_limit = in_service.copy(), flow_limit
        preview = scenario.t_ref.at(period.time + ahead)
        began = perf_counter()
        decision = controller.step(measurement, preview)
        step_time = perf_counter() - began
        if (decided := len(decision.flow)) != plant.loops:
            raise ValueError(f"the controller gave {decided} flows for {plant.loops} loops")

        flow = np.where(in_service, decision.flow, 0.0)
        t_mixed = field.mixed_outlet(flow if last_flow is None else last_flow)
        t_ref = period.t_ref
        if settings.optimise_reference:
            t_ref = np.full_like(t_ref, decision.t_ref)
        totals = field.advance(
            settings.period,
            flow,
            period.dni * period.optics[:, None, None],
            period.t_ambient,
            t_ref,
            np.where(in_service[:, None], decision.collector_defocus, 1.0),
            in_service,
        )
        moved = 0.0 if last_flow is None else float(np.abs(flow - last_flow).mean())
        last_flow = flow
        sample = Sample(
            time=period.time,
            t_out=t_out,
            t_in=t_in,
            t_ambient=float(period.t_ambient[0]),
            t_ref=float(t_ref[0]),
            dni=period.dni[0].mean(axis=1),
            optics=float(period.optics[0]),
            in_service=in_service,
            flow_limit=flow_limit,
            decision=decision,
            step_time=step_time,
            heat=totals.heat,
            heat_dumped=totals.heat_dumped,
            valve_travel=moved / plant.flow_max,
            t_hottest=totals.t_hottest,
            t_mixed=t_mixed,
            max_excess=max(totals.t_peak - plant.t_max, 0.0),
        )
        tally.add(sample, totals)
        for observer in observers:
            observer(sample)
    return tally.summary()
