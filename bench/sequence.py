"""Records the closed-loop sequence of problems that every contender is given."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import troughctl as tc
from bench.field import DNI, PERIOD, T_AMBIENT, T_IN, T_REF, Field, controller
from bench.peers.casadi_peers import Peer
from tests import reference

PLANT_STEP = 0.5
SUN_CHANGE, SUN_MEMORY = 0.01, 0.9


@dataclass(frozen=True)
class Sequence:
    field: Field
    measurements: list[tc.Measurement]
    costs: list[float]
    """The optimum of each step."""


def _closed_loop(field, pilot, steps, rng):
    """Each step's measurement, and the pilot's plan for it."""
    t_out, haze = np.full(field.loops, T_REF), np.zeros(field.loops)
    for step in range(steps):
        haze = SUN_MEMORY * haze + rng.normal(0, SUN_CHANGE, field.loops)
        measurement = tc.Measurement(
            time=step * PERIOD, t_out=t_out, t_in=T_IN, t_ambient=T_AMBIENT, dni=DNI * (1 + haze)
        )
        power, plan = field.problem(measurement).power, pilot.step(measurement)
        yield measurement, plan
        for _ in range(round(PERIOD / PLANT_STEP)):
            t_out = t_out + PLANT_STEP * reference.rate(t_out, plan[:, 0], power, T_IN, T_AMBIENT)


def record(loops, regime, steps, seed=0):
    """IPOPT closes the loop, so neither the problems nor their optima depend on troughctl."""
    rng = np.random.default_rng(seed)
    field = Field.draw(loops, regime, rng)
    pilot = Peer("ipopt", "multiple").build(field, tolerance=1e-11)
    measurements, costs = [], []
    for step, (measurement, plan) in enumerate(_closed_loop(field, pilot, steps, rng)):
        binding = plan.sum(axis=0).max() > field.flow_limit * (1 - 1e-6)
        if binding != (regime == "binding"):
            raise RuntimeError(f"step {step} of {loops} loops left the {regime} regime")
        measurements.append(measurement)
        costs.append(field.problem(measurement).cost(plan))
    return Sequence(field, measurements, costs)


@cache
def rehearse(loops, regime, steps, seed=0):
    """(field, measurements) with troughctl closing the loop: quick at any size, but no optima."""
    rng = np.random.default_rng(seed)
    field = Field.draw(loops, regime, rng)
    pilot = controller(field, "native")
    return field, [measurement for measurement, _ in _closed_loop(field, pilot, steps, rng)]
