"""Microbenchmarks of what a run does besides controlling."""

import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation import Scenario, simulate
from troughctl.simulation.field import SimulatedField
from troughctl.simulation.layout import sky_places
from troughctl.simulation.whole_plant import headers_of
from troughctl.study.results.timeseries import RowWriter, row_of
from troughctl.study.results.trace import TraceRecorder
from troughctl.weather import Wind
from troughctl.weather.sky import RecordedSky

PLANT = replace(tc.Plant.commercial(184), collectors=8)
NOON = 12_600 + 10.0 * np.arange(31)


def steady_run(observers=()):
    """Twenty steps with a controller that costs nothing."""
    decision = tc.Decision.from_flow(np.full(PLANT.loops, 0.01), t_ref=391.0, efficiency=0.7)
    controller = SimpleNamespace(step=lambda *_: decision)
    scenario = replace(Scenario.cloudy_day(PLANT), duration=600.0)
    return simulate(scenario, tc.Settings(), controller=controller, observers=observers)


@pytest.mark.parametrize(
    ("dni", "flow"), [(800.0, PLANT.flow_max), (0.0, PLANT.flow_min)], ids=["day", "night"]
)
def test_whole_plant(benchmark, dni, flow):
    field = SimulatedField(PLANT, 280.0, 280.0, headers=headers_of(PLANT))
    sun, mode = np.full((2, PLANT.loops), dni), tc.Mode.PRODUCTION if dni else tc.Mode.NIGHT
    field.advance(120.0, flow, sun, 20.0, 391.0, mode=mode)
    assert benchmark(field.advance, 30.0, flow, sun, 20.0, 391.0, mode=mode).heat_lost > 0


def test_around_the_controller(benchmark):
    assert benchmark(steady_run).steps == 20


def test_rows_and_trace(benchmark):
    samples = []
    steady_run([samples.append])

    def record():
        writer = RowWriter(io.StringIO(), PLANT.loops, range(PLANT.loops), 1)
        recorder = TraceRecorder(PLANT.loops, 100 * len(samples))
        for row in map(row_of, samples):
            writer.add(row)
            recorder.add(row)

    benchmark(record)


@pytest.mark.parametrize(
    "sky", [Scenario.cloudy_day, Scenario.broken_clouds], ids=["round", "broken"]
)
def test_clouds(benchmark, sky):
    dni, _ = benchmark(sky(PLANT).sky.sample, NOON)
    assert dni.min() < dni.max()


def test_recorded_sky(benchmark):
    time = 180.0 * np.arange(480)
    record = SimpleNamespace(time=time, dni=800 + np.sin(time)[:, None], t_ambient=0 * time)
    sky = RecordedSky(record, sky_places(PLANT), Wind(speed=5.0, direction=250.0))
    assert benchmark(sky.sample, NOON)[0].min() > 0
