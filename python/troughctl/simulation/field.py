"""The simulated plant."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from troughctl import _checks as check
from troughctl import _core
from troughctl.plant import Plant


@dataclass(frozen=True, slots=True)
class Totals:
    """Over one advance. The sums count every loop before each step of 0.5 s."""

    squared_error: float
    """K²."""
    squared_flow: float
    """(m³/s)²."""
    max_error: float
    """K."""
    t_peak: float
    """Hottest outlet, °C."""
    heat: float
    """Delivered, J."""
    heat_dumped: float
    """Sunlight that defocus kept from the tubes of loops in service, J."""


class SimulatedField:
    """The plant's loops, with an inlet that follows their mixed outlet."""

    def __init__(self, plant: Plant, t_out: ArrayLike, t_in: float, valve_lag: float = 0.0) -> None:
        self._loops, self._length = plant.loops, plant.length
        self._absorbing = np.array(plant.efficiency) * plant.aperture
        outlets = check.one_or_each("t_out", t_out, plant.loops)
        check.each_within("t_out", outlets, -60, 1000)
        self._field = _core.Field(
            plant,
            outlets,
            check.number("t_in", t_in, -60, 1000),
            asdict(plant.steam_generator),
            check.number("valve_lag", valve_lag, 0),
        )

    @property
    def t_out(self) -> check.Floats:
        return self._field.t_out

    @property
    def t_in(self) -> float:
        return self._field.t_in

    def advance(
        self,
        duration: float,
        flow: ArrayLike,
        dni: ArrayLike,
        t_ambient: ArrayLike,
        t_ref: ArrayLike,
        defocus: ArrayLike = 0.0,
        in_service: ArrayLike = True,
    ) -> Totals:
        """Hold `flow` and `defocus` for `duration`, under weather given at evenly spaced knots.

        `dni` is (knots, loops), with both ends included. It and `t_ambient` are linear between
        knots, and `t_ref` is held. Loops in service count in the totals, with or without flow.
        """
        sun = check.floats("dni", dni)
        if sun.ndim != 2 or len(sun) < 2 or sun.shape[1] != self._loops:
            raise ValueError(f"dni must have shape (2 or more, {self._loops}), not {sun.shape}")
        flows = check.one_or_each("flow", flow, self._loops)
        dumped = check.one_or_each("defocus", defocus, self._loops)
        check.each_within("flow", flows, 0, 1e3)
        check.each_within("defocus", dumped, 0, 1)
        scored = check.one_or_each("in_service", in_service, self._loops) != 0
        power = sun * self._absorbing
        totals = self._field.advance(
            check.positive("duration", duration, 1e8),
            flows,
            power * (1 - dumped),
            check.one_or_each("t_ambient", t_ambient, len(sun), "knot"),
            check.one_or_each("t_ref", t_ref, len(sun), "knot"),
            scored.view(np.uint8),
        )
        lost = power @ (dumped * scored)
        mean_lost = float(lost[:-1].sum() + lost[1:].sum()) / (2 * (len(lost) - 1))
        return Totals(**totals, heat_dumped=mean_lost * self._length * duration)
