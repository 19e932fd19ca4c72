"""One control step of a run."""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats
from troughctl.decision import Decision


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Sample:
    """The field as it truly stood, what the controller decided, and what the period brought."""

    time: float
    """Since the start, s."""
    t_out: Floats
    """(loops,) °C."""
    t_in: float
    """°C."""
    t_ambient: float
    """°C."""
    t_ref: float
    """The reference in force, which in a start-up is the controller's ramp, °C."""
    dni: Floats
    """(loops,) W/m²."""
    optics: float
    """Share of the DNI left after incidence, end and shading losses."""
    in_service: NDArray[np.bool_]
    """(loops,)."""
    flow_limit: float
    """The pump's limit in force, m³/s."""
    decision: Decision
    step_time: float
    """Wall time of the controller's whole step, s."""
    heat: float
    """Gained by the oil in the loops in the period, J."""
    heat_dumped: float
    """By defocus in the period, J."""
    valve_travel: float
    """Mean change of a loop's flow at this step, as a share of its most flow."""
    max_excess: float
    """Of the period's hottest outlet over the plant's `t_max`, or 0, K."""
    t_hottest: float = nan
    """Hottest oil anywhere in the tubes during the period, °C."""
    t_mixed: float = nan
    """The field's mixed outlet, °C."""
    true_flow: Floats | None = None
    """(loops,) at the period's end, m³/s. None unless some failure can thwart a command."""
    true_defocus: Floats | None = None
    """(loops,) in the period, likewise."""
    t_header: float = nan
    """Where the hot header of a whole plant leaves the field, °C."""
    heat_delivered: float = 0.0
    """To the steam generator in the period, J."""
    heat_useful: float = 0.0
    """The part of that which came at or above the plant's delivery temperature, J."""
    heat_freeze: float = 0.0
    """From the heater in the period, J."""
    pump_energy: float = 0.0
    """In the period, J."""

    @property
    def defocus(self) -> Floats:
        """(loops,) share of the sunlight dumped."""
        return self.decision.defocus if self.true_defocus is None else self.true_defocus

    @property
    def efficiency(self) -> Floats:
        """(loops,) as the controller estimates it."""
        return self.decision.efficiency

    @property
    def clusters(self) -> int:
        """How many agents made the decision."""
        labels = self.decision.labels
        return int(labels[labels.argmax()]) + 1
