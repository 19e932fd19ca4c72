"""The optimised reference against the best fixed one."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

import troughctl as tc
from bench.control import days
from bench.page.markdown import table
from troughctl.control.reference import cycle_efficiency, pumping_power
from troughctl.simulation import Schedule, simulate

# Each with the highest reference allowed, °C.
PLANTS = {
    "ACUREX, tube": (tc.Plant.acurex(4, tube=True), 295.0),
    "commercial": (tc.Plant.commercial(4), 391.0),
}
KWH = 3.6e6


def net_electricity(scenario, t_ref, optimise=False):
    """By the optimiser's own cycle and pump, from the simulated heat and flows, kWh."""
    settings = replace(days.RECOMMENDED, optimise_reference=optimise)
    parts = []

    def count(sample):
        flow, t_in = sample.decision.flow, sample.t_in
        mixed = np.average(sample.t_out, weights=flow)
        pumping = pumping_power(scenario.plant, flow, sample.t_out, t_in).sum() * settings.period
        parts.append(cycle_efficiency(mixed, t_in, sample.t_ambient) * sample.heat - pumping)

    simulate(replace(scenario, t_ref=Schedule.constant(t_ref)), settings, observers=[count])
    return float(sum(parts)) / KWH


def _row(case):
    name, day = case
    plant, ceiling = PLANTS[name]
    scenario = days.scenario(plant, day, soiling=days.SOILING)
    inside = minimize_scalar(
        lambda t_ref: -net_electricity(scenario, t_ref),
        bounds=(plant.t_min, ceiling),
        options={"xatol": 3.0},
    )
    fixed, t_ref = max(
        (float(-inside.fun), float(inside.x)), (net_electricity(scenario, ceiling), ceiling)
    )
    optimised = net_electricity(scenario, ceiling, optimise=True)
    return name, days.label(day), t_ref, fixed, optimised, f"{100 * (optimised / fixed - 1):+.2f}"


def section(options):
    cases = [(name, day) for name in PLANTS for day in days.held_out(options)[-3:]]
    header = ("Plant", "Day", "Best fixed, °C", "Its kWh", "Optimised, kWh", "Gain, %")
    return table(header, days.each(_row, cases, options), labels=2)
