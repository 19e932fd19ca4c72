"""The plant around the loops, against sums and formulas worked out here."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import troughctl as tc
from troughctl.equipment import Headers
from troughctl.operation import Mode, Operation
from troughctl.simulation import Outage, Scenario, Schedule, simulate
from troughctl.simulation.field import SimulatedField
from troughctl.weather import Site, WeatherRecord, Wind
from troughctl.weather.sun import ComputedSun

HEADERS = Headers(volume=12.0, metal_capacity=2e6, heat_loss=10.0, pressure_drop=2e6)
PLANT = replace(
    tc.Plant.commercial(3), headers=HEADERS, operation=Operation(t_freeze=150.0, t_delivery=325.0)
)
LOSSLESS = replace(PLANT, heat_loss=tc.HeatLoss(), headers=replace(HEADERS, heat_loss=0.0))
SITE, MIDNIGHT = Site(latitude=35, longitude=0), datetime(2021, 12, 1, tzinfo=UTC)


class Scripted:
    """Decides what `script(measurement)` says, and keeps what it was told."""

    def __init__(self, plant, script=lambda measurement: {}):
        self.plant, self.script, self.told = plant, script, []

    def step(self, measurement, t_ref):
        self.told.append(measurement)
        usual = {"flow": np.full(self.plant.loops, self.plant.flow_max / 2), "t_ref": t_ref[0]}
        return tc.Decision.from_flow(**usual | self.script(measurement), efficiency=0.7)


def heat_in(plant, t):
    """J/m³."""
    return (Polynomial(plant.fluid.density) * Polynomial(plant.fluid.heat_capacity)).integ()(t)


def dark(field, seconds, flow, mode):
    return field.advance(seconds, flow, np.zeros((2, 3)), 20.0, 391.0, mode=mode)


def hourly(dni, **more):
    rows = len(dni)
    return WeatherRecord(
        time=3600.0 * np.arange(rows),
        start=MIDNIGHT,
        dni=np.array(dni, dtype=float)[:, None],
        t_ambient=np.full(rows, 10.0),
        t_ref=None,
        wind=Wind(),
        notes=(),
        site=SITE,
        **more,
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_energy_balance_closes_whatever_is_done(seed):
    random = np.random.default_rng(seed)
    plant = (
        tc.Plant.acurex(5),
        tc.Plant.acurex(3, tube=True),
        tc.Plant.commercial(2),
        tc.Plant.andasol(5),
    )[seed % 4]
    volume = plant.flow_area * plant.length * 10 ** random.uniform(-3, 1)
    headers = Headers(
        volume=volume,
        metal_capacity=volume * random.uniform(0, 1e6),
        heat_loss=volume * 10 ** random.uniform(-1, 3),
    )
    plant = replace(plant, headers=headers, operation=Operation(t_freeze=random.uniform(50, 250)))
    scenario = replace(
        Scenario.broken_clouds(plant, seed=seed),
        duration=random.choice([240, 3600]),
        t_out=random.uniform(100, 300),
        t_in=random.uniform(60, 200),
        soiling_spread=0.03,
        flow_spread=0.05,
        valve_lag=random.uniform(0, 30),
        events=(Outage(loop=1, start=100, end=900),),
    )

    def anything(measurement):
        hot = np.max(measurement.t_out) > plant.t_max - 50
        return {
            "flow": random.uniform(0, plant.flow_max, plant.loops) * (random.random() > 0.1),
            "defocus": 1.0 if hot else random.random((plant.loops, plant.collectors)),
            "mode": random.choice(list(Mode)),
        }

    s = simulate(scenario, tc.Settings(period=60.0), controller=Scripted(plant, anything))
    given = s.heat_absorbed + s.heat_freeze
    assert s.heat_delivered + s.heat_lost + s.heat_stored == pytest.approx(given, rel=2e-5)
    assert 0 <= s.heat_useful <= s.heat_delivered


def test_recirculation_evens_out_to_the_temperature_that_holds_the_same_heat():
    field = SimulatedField(LOSSLESS, 300.0, 300.0, headers=LOSSLESS.headers)
    oil = 3 * (12 + PLANT.flow_area * PLANT.length)
    metal = 3 * (2e6 + PLANT.tube.metal_capacity * PLANT.length)
    field.advance(300, PLANT.flow_max, np.full((2, 3), 800.0), 20.0, 391.0, mode=Mode.START_UP)
    totals = dark(field, 40_000, PLANT.flow_max, Mode.NIGHT)
    t = field.t_header
    gained = oil * (heat_in(PLANT, t) - heat_in(PLANT, 300)) + metal * (t - 300)
    assert gained == pytest.approx(3 * 0.72 * PLANT.mirror_area * 800 * 300, rel=1e-4)
    assert field.t_in == pytest.approx(t, abs=0.01)
    assert totals.heat_delivered == totals.heat_freeze == totals.heat_lost == 0


def test_a_header_delays_a_front_by_its_oil_and_metal():
    field, flow = SimulatedField(LOSSLESS, 159.0, 159.0, headers=LOSSLESS.headers), 0.01
    inlet = []
    for _ in range(150):
        dark(field, 10, flow, Mode.FREEZE_PROTECTION)
        inlet.append(field.t_in)
    capacity = heat_in(PLANT, 160) - heat_in(PLANT, 159)
    assert 10 * np.sum(160 - np.array(inlet)) == pytest.approx(
        (6 + 1e6 / capacity) / flow, rel=0.02
    )
    assert inlet[25] < 159.02


def test_still_headers_cool_exponentially():
    field = SimulatedField(PLANT, 201.0, 201.0, headers=HEADERS)
    totals = dark(field, 20_000, 0.0, Mode.NIGHT)
    lag = (12 * (heat_in(PLANT, 201) - heat_in(PLANT, 200)) + 2e6) / 10
    assert 201 - field.t_header == pytest.approx(181 * (1 - np.exp(-20_000 / lag)), rel=2e-3)
    assert totals.pump_energy == 0


def test_the_heater_makes_up_for_the_losses_and_the_pump_follows_the_cube():
    field, flow = SimulatedField(PLANT, 155.0, 155.0, headers=HEADERS), PLANT.flow_max / 2
    dark(field, 20_000, flow, Mode.FREEZE_PROTECTION)
    totals = dark(field, 100, flow, Mode.FREEZE_PROTECTION)
    lift = heat_in(PLANT, 160) - heat_in(PLANT, field.t_header)
    assert totals.heat_freeze == pytest.approx(100 * 3 * flow * lift, rel=1e-6)
    assert totals.heat_lost == pytest.approx(totals.heat_freeze, rel=1e-4)
    assert totals.pump_energy == pytest.approx(100 * 3 * flow * 2e6 / 4 / 0.85)


def test_the_steam_generator_never_warms_the_oil():
    field = SimulatedField(LOSSLESS, 200.0, 200.0, headers=LOSSLESS.headers)  # below its floor
    assert dark(field, 3600, PLANT.flow_max, Mode.PRODUCTION).heat_delivered == pytest.approx(
        0, abs=1
    )
    assert field.t_in == pytest.approx(200)


@pytest.mark.parametrize("collectors", [1, 8])
def test_long_steps_give_the_temperatures_of_short_ones(collectors):
    plant, outlets = replace(PLANT, collectors=collectors), []
    for step in (60, 0.5):
        field, seen = SimulatedField(plant, 200.0, 200.0, headers=HEADERS), []
        for minute in range(20):
            sun = np.full((round(60 / step) + 1, 3), 500.0 * (minute % 10 < 5))
            field.advance(60, plant.flow_max / 4, sun, 20.0, 391.0, mode=Mode.START_UP)
            seen.append(field.t_out[0])
        outlets.append(seen)
    assert outlets[0] == pytest.approx(outlets[1], abs=0.3)


def test_a_calm_night_s_long_steps_give_the_temperatures_of_short_ones():
    plant, outlets = replace(PLANT, collectors=8), []
    for step in (60, 5):
        field, seen = SimulatedField(plant, 300.0, 280.0, headers=HEADERS), []
        dark, stored, lost = np.zeros((600 // step + 1, 3)), field.stored, 0.0
        for _ in range(36):
            lost += field.advance(600, plant.flow_min, dark, 5.0, 391.0, mode=Mode.NIGHT).heat_lost
            seen.append(field.t_out[0])
        assert stored - field.stored == pytest.approx(lost, rel=1e-8)
        outlets.append(seen)
    assert 1e-3 < np.abs(np.subtract(*outlets)).max() < 0.2


def test_only_a_whole_plant_starts_cold_and_tells_the_new_readings():
    record = hourly([0] * 8 + [600] * 8 + [0] * 9, wind_speed=np.arange(25.0))
    told = {}
    for whole in (None, False):
        scenario = Scenario.from_weather(PLANT, record, whole_plant=whole)
        controller = Scripted(PLANT)
        simulate(
            replace(scenario, duration=13 * 3600), tc.Settings(period=600), controller=controller
        )
        told[whole] = controller.told
    assert all(m.t_header is m.wind is m.sun_elevation is m.demand is None for m in told[False])
    first, nine = told[None][0], told[None][54]
    assert first.t_in == first.t_header == (150 + 293) / 2
    assert first.sun_elevation < 0
    assert nine.wind == 9
    tracking = pytest.importorskip("pvlib.tracking")
    position = ComputedSun(SITE, MIDNIGHT).position(np.array([9 * 3600.0]))
    turned = tracking.singleaxis(*position, backtrack=False)["tracker_theta"][0]
    assert nine.sun_elevation == pytest.approx(90 - abs(turned), abs=0.01)
    assert nine.optics == pytest.approx(told[False][54].optics, abs=1e-4)


def test_hourly_means_keep_their_energy_and_stay_in_the_daylight():
    means = [0] * 7 + [150, 600, 850, 200, 900, 910, 0, 800, 700, 400] + [0] * 8
    scenario = Scenario.from_weather(replace(PLANT, loops=1, efficiency=0.7), hourly(means))
    times = np.arange(1800 + 5, 23.5 * 3600, 10)
    dni = scenario.sky.sample(times)[0][:, 0]
    assert dni.reshape(23, -1).mean(axis=1) == pytest.approx(means[1:24], abs=12)
    assert dni.max() < 950
    assert dni.sum() / 360 == pytest.approx(sum(means), rel=1e-3)
    assert dni[scenario.sun.position(times)[0] > 91.5].max() == 0


def test_tracking_is_scored_in_production_and_from_the_ramp():
    def script(measurement):
        return {"mode": measurement.mode, "defocus": 1.0, "t_ref": 203.0}

    scenario = replace(
        Scenario.cloudy_day(LOSSLESS),
        duration=1800,
        t_in=200.0,
        t_out=200.0,
        mode=[(0, "night"), (300, "start_up"), (600, "production"), (1500, "shut_down")],
        demand=Schedule([0, 60], [np.inf, 5e6]),
    )
    summary = simulate(scenario, tc.Settings(), controller=(controller := Scripted(PLANT, script)))
    assert summary.mode_seconds == {
        "night": 300,
        "start_up": 300,
        "production": 900,
        "shut_down": 300,
    }
    assert (summary.production_rms_error, summary.production_max_error) == pytest.approx((3, 3))
    assert (summary.rms_error, summary.max_error) == pytest.approx((191, 191))
    assert [m.demand for m in controller.told[1:3]] == [np.inf, 5e6]


def test_delivery_starts_with_its_mode_and_is_useful_when_hot():
    def script(measurement):
        return {"mode": Mode.PRODUCTION if measurement.t_header > 290 else Mode.START_UP}

    scenario, samples = replace(Scenario.broken_clouds(PLANT, 0.0), duration=5400), []
    summary = simulate(
        scenario, tc.Settings(), controller=Scripted(PLANT, script), observers=[samples.append]
    )
    assert summary.delivery_start == next(s.time for s in samples if s.t_header > 290)
    hot = sum(s.heat_delivered for s in samples if s.t_header >= 325)
    assert summary.heat_useful == pytest.approx(hot, rel=0.02)
    assert 0 < summary.heat_useful < summary.heat_delivered < summary.heat


def test_typical_headers_come_with_a_note():
    scenario = replace(Scenario.cloudy_day(tc.Plant.commercial(2)), whole_plant=True)
    assert any("typical ones of 12.1 m³" in note for note in scenario.notes)
    assert not any("typical" in note for note in replace(scenario, whole_plant=None).notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"whole_plant": "yes"}, "whole_plant must be True or False"),
        ({"ground_wind": -1.0}, "ground_wind"),
        ({"demand": 5e6}, "demand must be a Schedule"),
        ({"demand": Schedule.constant(np.nan)}, "demand"),
        ({"mode": "night"}, "mode must be pairs"),
        ({"mode": [(0, "nap")]}, "mode must be one of"),
        ({"mode": [(5, "night"), (5, None)]}, "rising"),
    ],
)
def test_misuse_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        replace(Scenario.cloudy_day(PLANT), **change)
