"""A second simulator of a field as built, which shares no arithmetic with the package.

Its tube has some 300 cells and third-order transport (QUICKEST), so hot slugs of oil stay sharp.
The oil keeps its mass as it expands. Units are those of the package, with heat in J.
"""

from dataclasses import dataclass
from math import ceil, pi

import numpy as np

from troughctl import Measurement

KNOT = 5.0  # s, for which sunlight, valves and the oil's properties are held


def _polynomial(coefficients, x):
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def _integral(coefficients, x):
    return x * _polynomial([c / (k + 1) for k, c in enumerate(coefficients)], x)


class SteadySky:
    """One DNI for all, or one for each loop or collector."""

    def __init__(self, dni=900.0):
        self.dni = np.ravel(dni)

    def sample(self, times):
        return np.tile(self.dni, (len(times), 1)), np.full(len(times), 25.0)


@dataclass
class Scores:
    outlet_rms: float
    """Of every loop's outlet about the reference, K."""
    mixed_rms: float
    """K."""
    heat: float
    """Delivered, J."""
    heat_dumped: float
    """J."""
    t_hottest: float
    """Oil anywhere, °C."""


class FineField:
    """Metal and oil behind a fixed inlet. Arrays along the tube are (cells, loops).

    `cleanliness` is (loops, collectors), `shares` is each loop's flow relative to others of its
    subfield, and `wall` scales the metal. Without `expands`, the volume flow is the same all along.
    """

    def __init__(
        self, plant, t_out, t_in, *, cleanliness=1.0, shares=1.0, wall=1.0, cells=320, expands=True
    ):
        self.plant, self.t_in, self.expands = plant, float(t_in), expands
        self._each = 2 * ceil(cells / plant.collectors / 2)  # even, for a face at each middle
        cells = self._each * plant.collectors
        self._dx, self._wall = plant.length / cells, wall * plant.tube.metal_capacity
        self._shape = plant.loops, plant.collectors
        clean = np.broadcast_to(cleanliness, self._shape)
        self._absorbing = np.array(plant.efficiency)[:, None] * clean * plant.aperture
        self._shares = np.broadcast_to(shares, plant.loops)
        self._valve_of = np.unique(plant.subfields or range(plant.loops), return_inverse=True)[1]
        self._metered_density = _polynomial(plant.fluid.density, (t_in + _design(plant)) / 2)

        rise = np.broadcast_to(t_out, plant.loops) - self.t_in
        self._faces = (self.t_in + np.linspace(0, 1, cells + 1)[:, None] * rise).astype(np.float32)
        self.oil = (self._faces[1:] + self._faces[:-1]) / 2
        self.metal = self.oil.copy()
        self._warming = np.zeros_like(self.oil)  # the oil's last intake, W/m
        self._opening = None
        self.flow = np.zeros(plant.loops)
        self.reset_scores()

    @property
    def t_out(self):
        return self._faces[-1].astype(float)

    @property
    def t_collectors(self):
        return self._faces[self._each // 2 :: self._each].T.astype(float)

    def stored_heat(self):
        """In metal and oil, above the inlet's temperature, J."""
        plant, oil = self.plant, self.oil.astype(float)
        in_oil = plant.flow_area * _polynomial(plant.fluid.density, oil) * self._enthalpy(oil)
        return float((in_oil + self._wall * (self.metal - self.t_in)).sum() * self._dx)

    def reset_scores(self):
        self._time = self._squared = self._squared_mixed = self._heat = self._dumped = 0.0
        self.heat_absorbed = self.heat_lost = 0.0
        self._hottest = -np.inf

    def scores(self):
        rms = np.sqrt(np.array([self._squared, self._squared_mixed]) / self._time).tolist()
        return Scores(*rms, self._heat, self._dumped, self._hottest)

    def advance(self, duration, flow, dni, t_ambient=25.0, t_ref=0.0, defocus=0.0):
        """Hold the commands. `dni` has evenly spaced knots on its first axis, ends included."""
        sun = np.asarray(dni, float)
        sun = sun.reshape(len(sun), self.plant.loops if sun[0].size > 1 else 1, -1)
        sun = (sun[1:] + sun[:-1]) / 2
        ambient = np.broadcast_to(t_ambient, len(sun) + 1)
        flow = np.broadcast_to(flow, self.plant.loops)
        holds = ceil(duration / len(sun) / KNOT - 1e-9)
        span = duration / len(sun) / holds
        for knot in np.arange(len(sun)).repeat(holds):
            self._move_valves(flow, span)
            offered = sun[knot] * self._absorbing
            taken = offered * (1 - defocus)
            mass_flow = self._transport(span, taken, float(ambient[knot]))
            metres = self._each * self._dx
            self.heat_absorbed += float(taken.sum()) * metres * span
            self._dumped += float((offered - taken)[flow > 0].sum()) * metres * span
            self._score(span, mass_flow, t_ref)

    def _move_valves(self, command, span):
        """Sets each loop's mean flow over the span. A loop with no command is shut by hand."""
        plant, valve_of, is_open = self.plant, self._valve_of, command > 0
        count = np.bincount(valve_of, is_open)
        wanted = np.bincount(valve_of, command) / np.maximum(count, 1)
        if self._opening is None or not plant.valve_stroke:
            self._opening = mean = wanted
        else:
            reach = plant.flow_max * span / plant.valve_stroke
            gap = wanted - self._opening
            move = np.clip(gap, -reach, reach)
            mean = self._opening + move * (1 - np.abs(move) / reach / 2)
            self._opening = self._opening + move
        shares = self._shares * is_open
        per_share = mean * count / np.maximum(np.bincount(valve_of, shares), 1e-300)
        self.flow = per_share[valve_of] * shares

    def _transport(self, span, sunlight, t_ambient):
        """Gives the mass flow at the outlets, kg/s."""
        plant, tube, oil, metal, faces = (
            self.plant,
            self.plant.tube,
            self.oil,
            self.metal,
            self._faces,
        )
        density = _polynomial(plant.fluid.density, oil)
        capacity = plant.flow_area * density * _polynomial(plant.fluid.heat_capacity, oil)
        lost = _polynomial(plant.heat_loss.above_ambient, metal - t_ambient)
        lost = lost + _polynomial(plant.heat_loss.absolute, metal) + np.zeros_like(metal)
        self.heat_lost += float(lost.sum(dtype=float)) * self._dx * span
        gained = sunlight.T.astype(np.float32).repeat(self._each, axis=0) - lost

        flow = self.flow.astype(np.float32) + np.zeros_like(oil)
        if self.expands:
            flow *= self._metered_density / density
        film = _polynomial(tube.film, np.clip(oil, *map(float, tube.film_range)))
        # Still oil takes some heat too.
        conductance = pi * tube.diameter * film * np.maximum(flow, plant.flow_min / 10) ** 0.8
        if self.expands:
            # Oil that swells pushes on all that lies downstream.
            slope = [k * c for k, c in enumerate(plant.fluid.density)][1:] or [0.0]
            swelling = -_polynomial(slope, oil) / density * plant.flow_area * self._dx / capacity
            inlet = self.flow * self._metered_density / _polynomial(plant.fluid.density, self.t_in)
            pushed = swelling * self._warming
            flow = np.maximum(inlet.astype(np.float32) + pushed.cumsum(axis=0) - pushed / 2, 0)

        crossings = flow * (span / plant.flow_area / self._dx)
        steps = max(ceil(crossings.max()), 1)
        dt, courant = span / steps, crossings / steps
        # The trapezoidal rule keeps the wall's true spreading of a front at any step.
        exchange = conductance * dt / (1 + conductance * dt / 2 * (1 / capacity + 1 / self._wall))
        to_oil, from_metal = exchange / capacity, exchange / self._wall
        half_sun = gained * (dt / 2 / self._wall)
        behind = (1 - courant * courant) / 6
        ahead = (1 - courant) / 2 - behind
        jumps = np.empty_like(faces)
        for _ in range(steps):
            metal += half_sun
            gap = metal - oil
            metal += half_sun - from_metal * gap
            oil += to_oil * gap
            np.subtract(oil[1:], oil[:-1], out=jumps[1:-1])
            jumps[0], jumps[-1] = oil[0] - self.t_in, jumps[-2]
            np.add(oil, ahead * jumps[1:] + behind * jumps[:-1], out=faces[1:])
            oil -= courant * (faces[1:] - faces[:-1])
        self._warming = exchange * gap / dt
        leaving = flow[-1] + (pushed[-1] / 2 if self.expands else 0)
        return leaving * _polynomial(plant.fluid.density, self.t_out)

    def _enthalpy(self, t):
        capacity = self.plant.fluid.heat_capacity
        return _integral(capacity, t) - _integral(capacity, self.t_in)

    def _score(self, span, mass_flow, t_ref):
        t_out, is_open = self.t_out, self.flow > 0
        self._time += span
        self._hottest = max(self._hottest, float(self._faces.max()))
        if not is_open.any():
            return
        self._squared += span * float(np.mean((t_out[is_open] - t_ref) ** 2))
        self._squared_mixed += span * float(self.flow @ t_out / self.flow.sum() - t_ref) ** 2
        if self.expands:
            self._heat += span * float(mass_flow @ self._enthalpy(t_out))
        else:
            fluid = self.plant.fluid
            per_volume = np.convolve(fluid.density, fluid.heat_capacity)
            carried = _integral(per_volume, t_out) - _integral(per_volume, self.t_in)
            self._heat += span * float(self.flow @ carried)


def _design(plant):
    return plant.t_design or (plant.t_min + plant.t_max) / 2


def run(
    plant,
    controller,
    sky,
    duration,
    seed=0,
    *,
    period=30.0,
    settle=0.0,
    t_ref=None,
    t_in=None,
    optics=0.85,
    dirt=(0.01, 0.12),
    noise=0.2,
    bias=0.5,
    spread=0.05,
    thermometers=True,
    dni="pyrheliometer",
    watch=None,
    **field_options,
):
    """Close the loop, and score all but the first `settle` seconds.

    Each loop's dirt is drawn from the range `dirt`, and its collectors' differ by up to a third.
    `noise`, `bias` (the collectors' thermometers' fixed errors) and `spread` (of the flows in a
    subfield) are standard deviations. `dni` is "pyrheliometer" (at the middle loop's first
    collector), "middle loop" (that loop's mean) or "loops" (each one's mean).
    `watch(field, measurement, decision)` sees every step. The rest goes to `FineField`.
    """
    loops, shape = plant.loops, (plant.loops, plant.collectors)
    t_ref = _design(plant) if t_ref is None else t_ref
    t_in = _design(plant) - plant.steam_generator.drop if t_in is None else t_in
    build, sensors = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    drawn = {
        "cleanliness": 1 - build.uniform(*dirt, (loops, 1)) * build.uniform(2 / 3, 4 / 3, shape),
        "shares": 1 + spread * build.standard_normal(loops).clip(-2.5, 2.5),
    }
    errors = bias * build.standard_normal(shape)
    field = FineField(plant, t_ref - 5, t_in, **drawn | field_options)
    knots = np.linspace(0, period, ceil(period / KNOT) + 1)
    for step in range(round(duration / period)):
        if step == round(settle / period):
            field.reset_scores()
        sun, ambient = sky.sample(step * period + knots)
        sun = sun.reshape(len(knots), loops if sun.shape[1] > 1 else 1, -1)
        now = np.broadcast_to(sun[0], shape)
        told = {
            "pyrheliometer": now[loops // 2, 0],
            "middle loop": now[loops // 2].mean(),
            "loops": now.mean(axis=1),
        }[dni]
        measurement = Measurement(
            time=step * period,
            t_out=field.t_out + noise * sensors.standard_normal(loops),
            t_in=t_in,
            t_ambient=float(ambient[0]),
            # A reading that repeats exactly would be taken for a frozen one.
            dni=told + 1e-6 * (step % 2),
            optics=optics,
        )
        if thermometers and plant.collectors > 1:
            readings = field.t_collectors + errors
            measurement.t_collectors = readings + noise * sensors.standard_normal(shape)
        decision = controller.step(measurement, t_ref)
        if watch:
            watch(field, measurement, decision)
        field.advance(
            period, decision.flow, optics * sun, ambient, t_ref, decision.collector_defocus
        )
    return field.scores()
