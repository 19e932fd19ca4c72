"""What the controller answers at each step."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

import numpy as np

from troughctl._checks import Floats, Labels
from troughctl.faults import Fault


class Status(StrEnum):
    """How a step ended. The flows keep every flow limit whatever it says."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    DEADLINE = "deadline"
    QP_FAILED = "qp_failed"
    NUMERICAL_ERROR = "numerical_error"
    BAD_READING = "bad_reading"
    PUMP_TOO_SMALL = "pump_too_small"
    AGENTS_LOST = "agents_lost"


@dataclass(slots=True, eq=False)
class Decision:
    """The flows to apply, and how they were found. The arrays belong to the caller."""

    _values: Floats = field(repr=False)
    """Flow, defocus, efficiency, price and plan, end to end: one array is quicker to make."""
    labels: Labels
    """(loops,) each loop's cluster, numbered from 0."""
    t_ref: float
    """The outlet aimed at for the end of this period, °C."""
    status: Status
    iterations: int
    """ALADIN iterations."""
    step_residual: float
    """Largest distance between an agent's own choice and the coordinated plan, m³/s."""
    coupling_residual: float
    """Largest imbalance of the agents' choices and the sink against the pump, m³/s a loop."""
    violation: float
    """Largest predicted excursion of an outlet beyond its limits, K."""
    local_time: float
    """Spent on the agents' problems, s."""
    sensitivity_time: float
    """Spent on predictions and their derivatives, s."""
    qp_time: float
    """Spent on the coordination QP, s."""
    faults: tuple[Fault, ...]
    """Readings that were not used."""

    @property
    def flow(self) -> Floats:
        """(loops,) to apply now, m³/s."""
        return self._per_loop(0)

    @property
    def defocus(self) -> Floats:
        """(loops,) share of the sunlight to dump now, from 0 to 1."""
        return self._per_loop(1)

    @property
    def efficiency(self) -> Floats:
        """(loops,) as estimated. Below the plant's figure, the mirrors are dirtier than it says."""
        return self._per_loop(2)

    @property
    def price(self) -> Floats:
        """(horizon,) cost that one more m³/s from the pump would save at each move."""
        return self._per_move()[:1].ravel()

    @property
    def plan(self) -> Floats:
        """(loops, horizon) of planned flows, m³/s."""
        return self._per_move()[1:]

    def _per_loop(self, part: int) -> Floats:
        loops = len(self.labels)
        return self._values[part * loops : (part + 1) * loops]

    def _per_move(self) -> Floats:
        loops = len(self.labels)
        return self._values[3 * loops :].reshape(loops + 1, -1)

    @classmethod
    def _of_rule(
        cls,
        flow: Floats,
        defocus: Floats,
        efficiency: Floats,
        t_ref: float,
        status: Status,
        faults: tuple[Fault, ...],
    ) -> Self:
        """From a controller that neither plans nor iterates."""
        values = np.concatenate([flow, defocus, efficiency, [0.0], flow])
        labels = np.arange(len(flow), dtype=np.int32)
        return cls(values, labels, t_ref, status, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, faults)
