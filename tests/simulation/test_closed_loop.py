import json
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference import CASES
from weather_files import GOOD_DAYS, measured

import troughctl as tc
from troughctl.simulation import Scenario, Schedule, periods, simulate
from troughctl.study.comparison import paper_rows
from troughctl.weather import read_weather

EXPECTED = json.loads((CASES / "cloudy_day.json").read_text())
NATIVE = tc.Settings.paper(coordinator="native")


class FixedFlow:
    """A controller that holds one flow in two clusters, and remembers the references."""

    def __init__(self, loops, flow):
        self.previews = []
        rule = tc.Decision.from_flow([flow] * loops, t_ref=250.0, efficiency=0.6)
        self.decision = replace(
            rule, iterations=3, local_time=1.0, sensitivity_time=2.0, qp_time=4.0
        )
        self.decision.labels[:] %= 2

    def step(self, measurement, t_ref):
        self.previews.append(t_ref)
        return self.decision


def short_day(loops=10, duration=900.0, **changes):
    return replace(Scenario.cloudy_day(tc.Plant.acurex(loops)), duration=duration, **changes)


@pytest.fixture(scope="module")
def reference_day():
    plant = tc.Plant.acurex(10, 9e-3, EXPECTED["efficiency"])
    scenario = Scenario.from_weather(plant, read_weather(CASES / "cloudy_day.csv"))
    return replace(scenario, duration=7 * 3600.0)


@pytest.mark.parametrize(("row", "max_clusters"), [("finest", None), ("coarsest", 1)])
def test_the_reference_day_agrees_with_ipopt(reference_day, coordinator, row, max_clusters):
    settings = tc.Settings.paper(max_clusters=max_clusters, coordinator=coordinator)
    summary = simulate(reference_day, settings)
    assert summary.cumulative_cost == pytest.approx(EXPECTED[row]["cumulative_cost"], rel=0.005)
    assert summary.max_error == pytest.approx(EXPECTED[row]["max_error"], rel=0.005)
    assert summary.mean_cluster_size == (10 if max_clusters else 1)
    assert summary.statuses == {"converged": 840}


def test_costs_grow_from_finest_to_coarsest_as_in_the_paper(reference_day):
    summaries = [simulate(reference_day, settings) for settings in paper_rows(NATIVE).values()]
    assert len(summaries) == 7
    assert (np.diff([summary.cumulative_cost for summary in summaries]) > 0).all()
    assert not any(summary.flow_violations for summary in summaries)


@cache
def measured_run(day):
    plant, samples = tc.Plant.acurex(), []
    scenario = Scenario.from_weather(plant, read_weather(measured(f"las_vegas/unlv_{day}.csv")))
    return plant, samples, simulate(scenario, NATIVE, observers=[samples.append])


@pytest.mark.parametrize("day", GOOD_DAYS)
def test_a_measured_day_stays_physical_and_within_flow_limits(day):
    plant, samples, summary = measured_run(day)
    flow = np.array([sample.decision.flow for sample in samples])
    assert summary.duration > 11 * 3600
    assert all(min(s.t_out.min(), s.t_in) > s.t_ambient for s in samples)
    assert 245 < summary.t_peak < plant.t_max
    assert plant.flow_min <= flow.min() <= flow.max() <= plant.flow_max
    assert flow.sum(axis=1).max() <= plant.flow_limit * (1 + 1e-12)


@pytest.mark.parametrize("day", GOOD_DAYS)
def test_every_step_of_a_measured_day_converges(day):
    *_, summary = measured_run(day)
    assert summary.statuses == {"converged": summary.steps}


def test_the_metrics_are_the_papers():
    # A period of one plant step makes every instant of the sums visible.
    settings, samples = tc.Settings.paper(period=0.5, flow_weight=1e4), []
    scenario = short_day(duration=400.0, t_out=200.0)
    summary = simulate(
        scenario, settings, controller=FixedFlow(10, 7e-4), observers=[samples.append]
    )
    error = np.array([sample.t_out - 250 for sample in samples])
    assert summary.cumulative_cost == pytest.approx(np.sum(1e-3 * error**2 + 1e4 * 7e-4**2))
    assert summary.max_error == pytest.approx(np.abs(error[600:]).max())
    assert (summary.mean_cluster_size, summary.mean_iterations) == (5, 3)
    assert (summary.local_time, summary.sensitivity_time, summary.qp_time) == (1, 2, 4)


@pytest.mark.parametrize(("flow", "broken"), [(1e-4, 30), (9e-4, 0), (1e-3, 30)])
def test_broken_flow_limits_are_counted(flow, broken):
    assert simulate(short_day(), NATIVE, controller=FixedFlow(10, flow)).flow_violations == broken


def test_the_controller_sees_the_reference_at_the_end_of_each_move():
    controller = FixedFlow(10, 7e-4)
    simulate(short_day(t_ref=Schedule([0, 90], [250, 260])), NATIVE, controller=controller)
    assert controller.previews[0].tolist() == [250, 250, 260, 260, 260]


def test_sampling_the_weather_in_chunks_changes_nothing(monkeypatch):
    scenario = short_day(duration=7200.0)
    whole = simulate(scenario, NATIVE)
    monkeypatch.setattr(periods, "_VALUES_PER_CHUNK", 200)
    assert simulate(scenario, NATIVE).cumulative_cost == whole.cumulative_cost


def test_memory_does_not_grow_with_the_length_of_a_run():
    def peak(duration):
        tracemalloc.start()
        simulate(short_day(800, duration), NATIVE, controller=FixedFlow(800, 7e-4))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(60.0)  # loads what a first run needs
    assert peak(6000.0) < 1.2 * peak(1500.0)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"duration": 0.0}, "duration"),
        ({"t_in": float("nan")}, "t_in"),
        ({"t_ref": Schedule.constant(523.15)}, "t_ref"),
        ({"duration": 10.0}, "less than one period"),
    ],
)
def test_an_impossible_scenario_is_refused(changes, field):
    with pytest.raises(ValueError, match=field):
        simulate(short_day(**changes), NATIVE)


def test_a_decision_can_be_made_from_flows():
    made = tc.Decision.from_flow([1e-3, 2e-3], t_ref=250.0, efficiency=0.6, defocus=[0, 0.5])
    arrays = made.flow, made.plan, made.defocus, made.efficiency, made.price, made.labels
    expected = [[1e-3, 2e-3], [[1e-3], [2e-3]], [0, 0.5], [0.6, 0.6], [0], [0, 1]]
    assert [array.tolist() for array in arrays] == expected
    with pytest.raises(ValueError, match="flow must be one value per loop"):
        tc.Decision.from_flow(1e-3, t_ref=250.0, efficiency=0.6)
    with pytest.raises(ValueError, match="gave 1 flows for 10 loops"):
        simulate(short_day(), NATIVE, controller=FixedFlow(1, 1e-3))


def test_sun_that_truly_stands_still_is_no_frozen_sensor():
    class OneSteadyLoop:
        def sample(self, times):
            dni = np.tile(700 + 50 * np.sin(times / 50)[:, None], 10)
            dni[:, 3] = 700
            return dni, np.full_like(times, 25)

    assert simulate(short_day(sky=OneSteadyLoop()), NATIVE).statuses == {"converged": 30}
