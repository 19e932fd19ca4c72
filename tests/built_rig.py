"""A small closed loop on a field as built. It checks the limits of every decision."""

from dataclasses import replace

import numpy as np
from fine_field import FineField, SteadySky

import troughctl as tc
from troughctl.simulation import Scenario
from troughctl.simulation.field import SimulatedField

OPTICS = 0.85
TWO_SUBFIELDS = (0, 0, 0, 1, 1, 1)
_ROUNDING = 1e-9


def commercial(loops=6, **changes):
    built = {"collectors": 8, "valve_stroke": 60.0} | changes
    return replace(tc.Plant.commercial(loops), **built)


def acurex(loops=6, **changes):
    built = {"collectors": 4, "valve_stroke": 60.0} | changes
    return replace(tc.Plant.acurex(loops, 2e-3 * loops, tube=True), **built)


def clouds(plant, cover=0.4, seed=1):
    return Scenario.broken_clouds(plant, cover, seed=seed).sky


class ChangingSky:
    """`dni(time)` gives one value, or one for each loop or collector."""

    def __init__(self, dni):
        self._dni = dni

    def sample(self, times):
        return np.array([np.ravel(self._dni(t)) for t in times], float), np.full(len(times), 25.0)


def per_valve(plant, plan):
    """(valves, moves) mean flow of each valve's open loops, and how many those are."""
    plan = np.reshape(plan, (plant.loops, -1))
    valve_of = np.array(plant.subfields or range(plant.loops))
    members = np.unique(valve_of)[:, None] == valve_of
    count = members @ (plan[:, :1] > 0).astype(int)
    return members @ plan / np.maximum(count, 1), count


def assert_within_limits(plant, decision, in_service, flow_limit):
    plan, turned = decision.plan, decision.collector_defocus
    least = 0 if decision.status == "pump_too_small" else plant.flow_min
    assert np.array_equal(decision.flow, plan[:, 0])
    assert (plan[in_service] >= least).all()
    assert (plan <= plant.flow_max).all()
    assert not plan[~in_service].any()
    assert plan.sum(axis=0).max() <= flow_limit
    assert turned.shape == (plant.loops, plant.collectors)
    assert ((turned >= 0) & (turned <= 1)).all()
    assert (turned[~in_service] == 1).all()
    assert np.abs(decision.defocus - turned.mean(axis=1)).max() < _ROUNDING
    assert np.isfinite([decision.efficiency, decision.trim]).all()
    assert not decision.faults or decision.status != "converged"


def assert_within_stroke(plant, period, last_flow, decision, flow_limit):
    """A valve may close faster only to be shut, or if the pump leaves it no other way."""
    reach = plant.flow_max * period / plant.valve_stroke * (1 + _ROUNDING)
    plan, count = per_valve(plant, decision.plan)
    first = plan[:, :1] if last_flow is None else per_valve(plant, last_flow)[0]
    before = np.hstack([first, plan[:, :-1]])
    assert (plan <= np.maximum(before + reach, plant.flow_min * (1 + _ROUNDING))).all()
    slowest = np.maximum(before - reach, plant.flow_min) * (count > 0)
    possible = (count * slowest).sum(axis=0) < flow_limit * (1 - 1e-6)
    assert (plan >= slowest * (1 - _ROUNDING))[:, possible].all()


class BuiltRig:
    """The inlet is fixed. The one pyrheliometer stands at the first loop's first collector.

    `errors` are the collectors' thermometers' fixed ones. With `fine`, the field is `FineField`.
    """

    def __init__(
        self,
        plant,
        sky=750.0,
        *,
        controller=None,
        fine=False,
        cleanliness=1.0,
        shares=1.0,
        errors=0.0,
        noise=0.2,
        thermometers=True,
        own_dni=False,
        t_ref=None,
        **settings,
    ):
        self.plant, self.sky = plant, sky if hasattr(sky, "sample") else SteadySky(sky)
        self.settings = tc.Settings(**{"coordinator": "native"} | settings)
        self.controller = controller or tc.Controller(plant, self.settings)
        self.t_ref = t_ref or plant.t_design
        t_in = plant.t_design - plant.steam_generator.drop
        uneven = {"cleanliness": cleanliness, "shares": shares}
        if fine:
            self.field = FineField(plant, self.t_ref - 5, t_in, cells=96, **uneven)
        else:
            held = replace(plant, steam_generator=tc.SteamGenerator(drop=700.0, floor=t_in))
            self.field = SimulatedField(held, self.t_ref - 5, t_in, **uneven)
        self.errors, self.noise = errors, noise
        self.thermometers, self.own_dni = thermometers and plant.collectors > 1, own_dni
        self._random = np.random.default_rng(0)
        self._flow_limit, self._in_service = plant.flow_limit, np.full(plant.loops, True)
        self.decisions, self.outlets, self.hottest, self.dumped = [], [], [], []
        """Of each period so far. The outlets are those at its end."""

    @property
    def steps(self):
        return len(self.decisions)

    def history(self, name):
        return np.array([getattr(decision, name) for decision in self.decisions])

    def _noisy(self, t):
        return t + self.noise * self._random.standard_normal(t.shape)

    def measurement(self):
        plant, period = self.plant, self.settings.period
        sun = self.sky.sample(period * (self.steps + np.linspace(0, 1, 4)))[0]
        sun = sun.reshape(4, min(sun.shape[1], plant.loops), -1)
        self._sun = np.broadcast_to(sun, (4, plant.loops, plant.collectors))
        # A reading that repeats exactly would be taken for a frozen one.
        now = self._sun[0] + 1e-6 * (self.steps % 2)
        thermometers = self._noisy(self.field.t_collectors + self.errors)
        return tc.Measurement(
            time=period * self.steps,
            t_out=self._noisy(self.field.t_out),
            t_in=self.field.t_in,
            t_ambient=25.0,
            dni=now.mean(axis=1) if self.own_dni else now[0, 0],
            optics=OPTICS,
            t_collectors=thermometers if self.thermometers else None,
        )

    def apply(self, decision):
        field, turned = self.field, decision.collector_defocus
        inputs = self.settings.period, decision.flow, OPTICS * self._sun, 25.0, self.t_ref, turned
        if isinstance(field, FineField):
            field.reset_scores()
            field.advance(*inputs)
            totals = field.scores()
        else:
            totals = field.advance(*inputs, in_service=self._in_service)
        self.decisions.append(decision)
        self.outlets.append(field.t_out)
        self.hottest.append(totals.t_hottest)
        self.dumped.append(totals.heat_dumped)
        return decision

    def decide(self, m):
        plant, decision = self.plant, self.controller.step(m, self.t_ref)
        if not any(fault.signal == "flow_limit" for fault in decision.faults):
            self._flow_limit = plant.flow_limit if m.flow_limit is None else m.flow_limit
        self._in_service = np.full(plant.loops, True if m.in_service is None else m.in_service)
        assert_within_limits(plant, decision, self._in_service, self._flow_limit)
        if plant.valve_stroke:
            # A measured flow says where the valve is, whatever was commanded.
            last = self.decisions[-1].flow if self.decisions and m.flow is None else None
            assert_within_stroke(plant, self.settings.period, last, decision, self._flow_limit)
        return decision

    def run(self, steps, tamper=lambda measurement: None):
        """Gives the last decision."""
        for _ in range(steps):
            measurement = self.measurement()
            tamper(measurement)
            self.apply(self.decide(measurement))
        return self.decisions[-1]

    def rms(self, start=0):
        return float(np.sqrt(np.mean((np.array(self.outlets[start:]) - self.t_ref) ** 2)))


def setting(**readings):
    """A tamperer that puts these in every measurement."""

    def tamper(measurement):
        for name, value in readings.items():
            setattr(measurement, name, value)

    return tamper


WILD = (np.nan, np.inf, -np.inf, 1e308, -1e308, 0.0, -9999.0, 1e-310, 699.0, -59.0, 1599.0)


def junk(plant, seed, rate=0.4, measured=True):
    """A tamperer that spoils that share of the steps. `measured` adds flows and defocus."""
    random, shape = np.random.default_rng(seed), (plant.loops, plant.collectors)
    honest = {"t_collectors": np.full(shape, 340.0), "pyrheliometers": np.full(3, 800.0)}
    signals = ["t_out", "t_in", "t_ambient", "dni", "optics", "t_collectors", "pyrheliometers"]
    if measured:
        honest["flow"] = np.full(plant.loops, plant.flow_max / 2)
        honest["collector_defocus"] = np.zeros(shape)
        signals += ["flow", "collector_defocus", "time"]

    def tamper(m):
        if random.random() > rate:
            return
        for signal in random.choice(signals, random.integers(1, 4), replace=False):
            value = honest[signal] if getattr(m, signal) is None else getattr(m, signal)
            spoilt = random.random(np.shape(value)) < random.choice([0.3, 1.0])
            setattr(m, signal, np.where(spoilt, random.choice(WILD), value)[()])
        if m.pyrheliometers is not None:
            m.dni = ()
        if random.random() < 0.2:
            m.t_collectors = None
        if random.random() < 0.3:
            m.in_service = random.random(plant.loops) < 0.7
        if random.random() < 0.3:
            m.flow_limit = plant.flow_limit * random.choice([np.nan, -1, 0, 0.05, 0.2, 0.6])

    return tamper
