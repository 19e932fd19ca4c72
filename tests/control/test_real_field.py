"""Quick versions of the control page's claims, on a seed that nothing was tuned on."""

from dataclasses import replace

import pytest

import troughctl as tc
from bench.control import commercial, days, electricity, lumped, tube
from troughctl.simulation import simulate

SEED = days.SEEDS[0]


def test_on_the_lumped_plant_clusters_and_the_new_model_cost_nothing():
    ours, clustered, paper, _ = lumped.costs(SEED)
    assert ours <= paper
    assert clustered <= 1.1 * ours


@pytest.mark.parametrize("noise", [0.0, days.NOISE])
def test_mpc_beats_the_default_pi_on_a_dirty_tube(noise):
    scenario = days.dirty_tube(SEED, sensor_noise=noise)
    ours, theirs = tube.run(scenario), tube.run(scenario, tc.PIController(scenario.plant))
    assert ours.cost <= 0.7 * theirs.cost
    assert ours.valve_travel <= theirs.valve_travel


@pytest.mark.parametrize("mismatch", tube.MISMATCHES.values(), ids=tube.MISMATCHES)
def test_mpc_settles_and_finds_the_soiling_with_a_wrong_model(mismatch):
    error, swing, soiling = tube.settle(**mismatch)
    assert error < 0.1
    assert swing < 0.1
    assert soiling == pytest.approx(days.SOILING, abs=0.01)


def test_noise_leaves_no_steady_error():
    assert tube.settle(days.NOISE)[0] < 0.1


@pytest.mark.parametrize(
    "plant", [tc.Plant.acurex(2), tc.Plant.acurex(2, tube=True), tc.Plant.commercial(2, None, 0.6)]
)
def test_the_default_pi_removes_an_offset(plant):
    scenario = days.scenario(plant, SEED, sky=tube.SteadySun(2), soiling=days.SOILING)
    samples = []
    simulate(
        scenario, days.RECOMMENDED, controller=tc.PIController(plant), observers=[samples.append]
    )
    assert max(abs(sample.t_out - sample.t_ref).max() for sample in samples[-20:]) < 0.1


def test_a_forecast_helps_and_a_poor_one_does_little_harm():
    perfect, fair, poor = tube.forecast_ratios(SEED)
    assert perfect < fair < 1
    assert poor <= 1.1


def test_a_short_pump_keeps_the_oil_safe_and_dumps_less_than_the_pi():
    scenario = commercial.short_of_pump(8, SEED)
    ours, theirs = (commercial.run(scenario, name) for name in ("MPC, up to the limit", "PI"))
    assert ours.max_excess <= 2
    assert ours.flow_violations == theirs.flow_violations == 0
    assert 0 < ours.heat_dumped < theirs.heat_dumped
    assert ours.heat > theirs.heat


def test_the_optimised_reference_beats_the_design_one():
    plant, ceiling = electricity.PLANTS["ACUREX, tube"]
    scenario = replace(days.scenario(plant, SEED), soiling=days.SOILING)
    optimised = electricity.net_electricity(scenario, ceiling, optimise=True)
    assert optimised > electricity.net_electricity(scenario, plant.t_design)
