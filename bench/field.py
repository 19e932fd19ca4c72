"""The field that every contender controls, and what a contender is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import troughctl as tc
from tests import reference

T_REF, T_IN, T_AMBIENT, DNI = 250.0, 170.0, 25.0, 850.0
HORIZON, PERIOD = reference.Problem.horizon, reference.Problem.period

# The pump's limit, as a share of the flow that holds the reference under the mean sun.
REGIMES = {"spare": 1.4, "binding": 0.92}
COORDINATORS = ("native", "osqp")


def _need(efficiency):
    return reference.steady_flow(T_REF, efficiency * reference.MIRROR_AREA * DNI, T_IN, T_AMBIENT)


@dataclass(frozen=True, eq=False)
class Field:
    efficiency: np.ndarray
    flow_limit: float

    @classmethod
    def draw(cls, loops, regime, rng):
        efficiency = rng.uniform(0.55, 0.65, loops)
        return cls(efficiency, REGIMES[regime] * _need(efficiency).sum())

    @property
    def first_guess(self):
        """Flows near the first optimum: an SQP with no safeguard needs them."""
        need = _need(self.efficiency)
        return need * min(1, self.flow_limit / need.sum())

    @property
    def loops(self):
        return len(self.efficiency)

    def controller(self, coordinator="native", **settings):
        plant = tc.Plant.acurex(self.loops, self.flow_limit, self.efficiency)
        return tc.Controller(plant, tc.Settings.paper(coordinator=coordinator, **settings))

    def problem(self, measurement):
        return reference.Problem(
            t_out=measurement.t_out,
            power=self.efficiency * reference.MIRROR_AREA * measurement.dni,
            t_in=measurement.t_in,
            t_ambient=measurement.t_ambient,
            t_ref=T_REF,
            flow_limit=self.flow_limit,
        )


@dataclass(frozen=True)
class Contender:
    """A solver, set up and cold."""

    step: Callable[[tc.Measurement], np.ndarray]
    """The timed call: from readings to a (loops, horizon) plan in m³/s."""
    iterations: Callable[[], int]
    """Of the last step."""


def controller(field, coordinator):
    control = field.controller(coordinator).step
    decision = None

    def step(measurement):
        nonlocal decision
        decision = control(measurement, t_ref=T_REF)
        return decision.plan

    return Contender(step, lambda: decision.iterations)
