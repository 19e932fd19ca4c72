"""What a scenario tells its controller, and what it keeps from it."""

from dataclasses import replace

import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation import Derating, Outage, Scenario, Schedule, periods, simulate

PLANT = tc.Plant.acurex(4, tube=True)
SETTINGS = tc.Settings(coordinator="native")


def run(settings=SETTINGS, plant=PLANT, **changes):
    """The summary, the samples and the measurements."""
    controller, samples, told = tc.Controller(plant, settings), [], []

    class Spy:
        def step(self, measurement, t_ref):
            told.append(measurement)
            return controller.step(measurement, t_ref)

    scenario = replace(Scenario.cloudy_day(plant), **{"duration": 6000.0, **changes})
    return simulate(scenario, settings, controller=Spy(), observers=[samples.append]), samples, told


def test_noise_is_seeded_and_only_in_the_readings():
    summary, samples, told = run(sensor_noise=0.2, seed=3)
    errors = [m.t_out - s.t_out for m, s in zip(told, samples, strict=True)]
    assert np.std(errors) == pytest.approx(0.2, rel=0.1)
    assert run(sensor_noise=0.2, seed=3)[0].cumulative_cost == summary.cumulative_cost
    assert run(sensor_noise=0.2, seed=4)[0].cumulative_cost != summary.cumulative_cost


def test_soiling_is_a_true_plant_of_lower_efficiency():
    dirty = run(soiling=[0, 0, 0, 0.5])[0]
    other = run(true_plant=replace(PLANT, efficiency=(0.6, 0.6, 0.6, 0.3)))[0]
    assert dirty.heat == other.heat < 0.9 * run()[0].heat


def test_a_forecast_is_the_sun_that_comes(monkeypatch):
    monkeypatch.setattr(periods, "_VALUES_PER_CHUNK", 100)
    _, samples, told = run(forecast_error=0.0)
    horizon, dni = SETTINGS.horizon, np.array([sample.dni for sample in samples])
    for step, measurement in enumerate(told[:-horizon], 1):
        np.testing.assert_allclose(measurement.forecast.T, dni[step : step + horizon])
    poor = np.array([m.forecast for m in run(forecast_error=0.1)[2]])
    assert np.std(poor / [m.forecast for m in told]) == pytest.approx(0.1, rel=0.05)
    assert run()[2][0].forecast is None


def test_a_loop_leaves_and_rejoins():
    summary, samples, _ = run(events=[Outage(loop=2, start=600, end=1200)])
    assert [s.time for s in samples if s.decision.flow[2] == 0] == list(range(600, 1200, 30))
    assert (summary.flow_violations, summary.heat_dumped, summary.mean_defocus) == (0, 0, 0)
    assert samples[110].t_out[2] == pytest.approx(250, abs=1)


def test_a_derated_pump_dumps_heat_and_the_figures_add_up():
    summary, samples, _ = run(events=[Derating(flow_limit=1e-3, start=600, end=3000)])
    flow = np.array([s.decision.flow for s in samples])
    assert flow[20:100].sum(axis=1).max() <= 1e-3 * (1 + 1e-12) < flow[100].sum()
    dumped = sum(30 * 0.6 * 267.4 * s.dni @ s.defocus for s in samples)
    assert dumped > 0
    assert summary.heat_dumped == pytest.approx(dumped, rel=0.01)
    assert summary.valve_travel == pytest.approx(np.abs(np.diff(flow, axis=0)).sum() / 4 / 2e-3)
    assert summary.max_excess == max(summary.t_peak - 305, 0)


def test_the_cost_is_against_the_chosen_reference():
    settings = replace(SETTINGS, optimise_reference=True, period=0.5, flow_weight=0.0)
    ceiling = Schedule.constant(305.0)
    summary, samples, _ = run(settings, tc.Plant.acurex(2), duration=20.0, t_ref=ceiling)
    assert all(s.t_ref == s.decision.t_ref < 304 for s in samples)
    errors = np.array([s.t_out - s.decision.t_ref for s in samples])
    assert summary.cumulative_cost == pytest.approx(1e-3 * np.sum(errors**2))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"soiling": [0.1, 0.1]}, "soiling"),
        ({"valve_lag": -1.0}, "valve_lag"),
        ({"true_plant": tc.Plant.acurex(5)}, "true_plant"),
        ({"events": [Outage(loop=4)]}, "loop"),
        ({"events": [Derating(flow_limit=9.0)]}, "flow_limit"),
    ],
)
def test_an_impossible_scenario_is_refused(changes, field):
    with pytest.raises(ValueError, match=field):
        run(**changes)


def starve_first_loop(defocus, events=()):
    class Starving:
        def step(self, measurement, t_ref):
            return tc.Decision.from_flow(
                np.array([0, 1e-3, 1e-3, 1e-3]),
                t_ref=250.0,
                efficiency=np.full(4, 0.6),
                defocus=np.array([defocus, 0, 0, 0]),
                status=tc.Status.CONVERGED,
                faults=(),
            )

    samples = []
    scenario = replace(Scenario.cloudy_day(PLANT), duration=3600.0, events=events)
    return simulate(scenario, SETTINGS, controller=Starving(), observers=[samples.append]), samples


def test_a_loop_in_service_is_scored_without_flow():
    summary, samples = starve_first_loop(0.0)
    assert summary.t_peak >= samples[-1].t_out[0] > 400
    assert summary.max_excess == summary.t_peak - PLANT.t_max
    assert summary.max_error == pytest.approx(summary.t_peak - 250)
    errors = np.array([sample.t_out - 250 for sample in samples])
    assert summary.cumulative_cost == pytest.approx(1e-3 * 60 * np.square(errors).sum(), rel=0.1)
    summary, samples = starve_first_loop(1.0)
    sunlight = sum(30 * 0.6 * PLANT.mirror_area * sample.dni[0] for sample in samples)
    assert summary.heat_dumped == pytest.approx(sunlight, rel=0.02)


def test_a_loop_out_of_service_is_not_scored():
    summary, samples = starve_first_loop(0.0, [Outage(loop=0, start=0.0)])
    assert summary.heat_dumped == summary.max_excess == 0
    assert samples[-1].t_out[0] < 250 - summary.max_error - 10
