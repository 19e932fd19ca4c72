"""The simulated plant."""

from dataclasses import asdict, dataclass
from math import inf, isnan, nan

import numpy as np
from numpy.typing import ArrayLike, NDArray

from troughctl import _checks as check
from troughctl import _core
from troughctl._checks import Floats
from troughctl.equipment import Headers
from troughctl.operation import Mode
from troughctl.plant import Plant, delivery_temperature, freeze_temperature
from troughctl.simulation.whole_plant import HEATER_MARGIN

SUMMED_EVERY = 0.5
"""The totals' sums have a term this often, s."""
_MOST_FLOW = 1e3  # m³/s
_TINY = 1e-300  # in place of a divisor of zero
# An array's own methods add a call in Python, which on a step's small arrays is half their time.
_sum = np.add.reduce


def _extremes(values: Floats) -> tuple[float, float]:
    """The least and the most, or NaN. Their places are far quicker to find than they are."""
    return values.item(values.argmin()), values.item(values.argmax())


@dataclass(slots=True)  # a frozen one is slow to make
class Totals:
    """Over one advance. The sums count every loop before each step of 0.5 s."""

    squared_error: float
    """K²."""
    squared_mixed_error: float
    """Of the field's mixed outlet, K²."""
    squared_flow: float
    """(m³/s)²."""
    max_error: float
    """K."""
    t_peak: float
    """Hottest outlet, °C."""
    t_hottest: float
    """Hottest oil anywhere in the tubes, °C."""
    heat: float
    """Gained by the oil in the loops, J."""
    heat_dumped: float
    """Sunlight that defocus kept from the tubes of loops in service, J."""
    squared_miss: float
    """As `squared_error`, but from `t_aim` if there is one."""
    max_miss: float
    heat_absorbed: float
    """Sunlight that the tubes took, J. The rest are as in `Summary`."""
    heat_delivered: float
    heat_useful: float
    heat_freeze: float
    heat_lost: float
    pump_energy: float


@dataclass(frozen=True, slots=True, eq=False)
class Hindrance:
    """What keeps oil from flowing, whatever the valves do."""

    passing: Floats
    """(loops,) share of its flow that each gets. The others of its subfield take up the rest."""
    pumped: float
    """Share of every flow that is left."""


class SimulatedField:
    """The plant's loops, with an inlet that follows their mixed outlet, through any headers."""

    def __init__(
        self,
        plant: Plant,
        t_out: ArrayLike,
        t_in: float,
        valve_lag: float = 0.0,
        *,
        cleanliness: Floats | float = 1.0,
        shares: Floats | float = 1.0,
        cells: int = 0,
        headers: Headers | None = None,
    ) -> None:
        """`cleanliness` is (loops, collectors). `shares` is each loop's flow relative to others of
        its subfield. `cells` asks for a tube at least that fine."""
        self._loops, self._length = plant.loops, plant.length
        self._shape = plant.loops, plant.collectors
        self._absorbing = np.full(
            self._shape, np.array(plant.efficiency)[:, None] * cleanliness * plant.aperture
        )
        self._valve_of, self._shares = plant._valves(), np.full(plant.loops, shares)
        outlets = check.one_or_each("t_out", t_out, plant.loops)
        check.each_within("t_out", outlets, -60, 1000)
        self._field = _core.Field(
            plant,
            outlets,
            check.number("t_in", t_in, -60, 1000),
            asdict(plant.steam_generator),
            check.number("valve_lag", valve_lag, 0),
            cells,
        )
        if headers:
            self._field.add_headers(asdict(headers))
        self._t_useful = delivery_temperature(plant)
        self._t_heated = freeze_temperature(plant) + HEATER_MARGIN

    @property
    def t_header(self) -> float | None:
        """Where the hot header leaves the field, if there is one."""
        return None if isnan(t := self._field.t_header) else t

    @property
    def stored(self) -> float:
        """Heat in all the oil and metal, J above 0 °C."""
        return self._field.stored

    @property
    def t_out(self) -> Floats:
        return self._field.t_out

    @property
    def t_collectors(self) -> Floats:
        """(loops, collectors) at their middles."""
        return self._field.t_collectors

    @property
    def t_in(self) -> float:
        return self._field.t_in

    def mixed_outlet(self, flow: Floats, hindrance: Hindrance | None = None) -> float:
        """With these flows commanded, °C. With none, the outlets' mean."""
        valves, shares = self.through_valves(flow, flow > 0, hindrance)
        weights = valves if shares is None else valves * shares
        total = _sum(weights)
        return float(_sum(self.t_out * weights) / total if total > 0 else self.t_out.mean())

    def advance(
        self,
        duration: float,
        flow: ArrayLike,
        dni: ArrayLike,
        t_ambient: ArrayLike,
        t_ref: ArrayLike,
        defocus: ArrayLike = 0.0,
        in_service: ArrayLike = True,
        hindrance: Hindrance | None = None,
        *,
        mode: Mode = Mode.PRODUCTION,
    ) -> Totals:
        """Hold `flow` and `defocus` for `duration`, under weather given at evenly spaced knots.

        `dni` is (knots, loops) or (knots, loops, collectors), with both ends included. It and
        `t_ambient` are linear between knots, and `t_ref` is held. `defocus` may be by collector.
        Loops in service count in the totals, with or without flow. `mode` routes the oil of a
        field with headers.
        """
        sun, dumped = check.floats("dni", dni), check.floats("defocus", defocus)
        if sun.shape[1:] not in ((self._loops,), (self._loops, 1), self._shape) or len(sun) < 2:
            raise ValueError(f"dni must have shape (2 or more, {self._loops}), not {sun.shape}")
        if dumped.shape not in (self._shape, (self._loops, 1)):
            dumped = check.one_or_each("defocus", dumped, self._loops)[:, None]
        flows = check.one_or_each("flow", flow, self._loops)
        return self.advance_shaped(
            check.positive("duration", duration, 1e8),
            flows,
            sun.reshape(len(sun), self._loops, -1),
            check.one_or_each("t_ambient", t_ambient, len(sun), "knot"),
            check.one_or_each("t_ref", t_ref, len(sun), "knot"),
            dumped,
            check.one_or_each("in_service", in_service, self._loops) != 0,
            hindrance,
            mode,
        )

    def advance_shaped(
        self,
        duration: float,
        flow: Floats,
        sun: Floats,
        t_ambient: Floats,
        t_ref: Floats,
        defocus: Floats,
        in_service: NDArray[np.bool_],
        hindrance: Hindrance | None,
        mode: Mode,
        t_aim: float = nan,
    ) -> Totals:
        """`advance`, for arrays that have their full shapes already. A year is many calls."""
        least, most = _extremes(flow)
        if not 0 <= least <= most <= _MOST_FLOW:
            check.each_within("flow", flow, 0, _MOST_FLOW)
        least, turned = _extremes(defocus)
        if not 0 <= least <= turned <= 1:
            for extreme in (defocus.min(axis=1), defocus.max(axis=1)):
                check.each_within("defocus", extreme, 0, 1)
        absorbed = sun * self._absorbing
        heat_absorbed = heat_dumped = 0.0
        if _extremes(absorbed) != (0, 0):
            if turned:
                heat_dumped = self._energy(absorbed * (defocus * in_service[:, None]), duration)
                absorbed *= 1 - defocus
            heat_absorbed = self._energy(absorbed, duration)
        valves, shares = self.through_valves(flow, in_service, hindrance)
        totals = self._field.advance(
            duration,
            valves,
            absorbed.reshape(len(sun), -1),
            np.ascontiguousarray(t_ambient, np.float64),
            np.ascontiguousarray(t_ref, np.float64),
            in_service.view(np.uint8),
            shares,
            t_aim,
            mode.delivers,
            self._t_heated if mode is Mode.FREEZE_PROTECTION else -inf,
            self._t_useful,
        )
        return Totals(**totals, heat_dumped=heat_dumped, heat_absorbed=heat_absorbed)

    def _energy(self, by_knot: Floats, duration: float) -> float:
        """J, of each collector's W/m at each knot."""
        power = _sum(by_knot.reshape(len(by_knot), -1), 1) / self._shape[1]
        mean = float(_sum(power[:-1]) + _sum(power[1:])) / (2 * (len(power) - 1))
        return mean * self._length * duration

    def through_valves(
        self, flows: Floats, in_service: NDArray[np.bool_], hindrance: Hindrance | None = None
    ) -> tuple[Floats, Floats | None]:
        """The mean flow of each loop's subfield, and the loop's share of it."""
        if (valve_of := self._valve_of) is None:
            return flows, hindrance.passing * hindrance.pumped if hindrance else None

        def summed(each: Floats | float, least: float = 0.0) -> Floats:
            return np.maximum(np.bincount(valve_of, in_service * each), least)[valve_of]

        loops = summed(1.0, _TINY)
        shares = in_service * self._shares * loops / summed(self._shares, _TINY)
        if hindrance:
            clear = shares * (hindrance.passing == 1)
            taken_up = clear / summed(clear, _TINY) * summed(shares * (1 - hindrance.passing))
            shares = (shares * hindrance.passing + taken_up) * hindrance.pumped
        return np.where(loops >= 1, summed(flows) / loops, 0.0), shares
