"""What a fit finds in logs of plants whose values are known."""

from dataclasses import replace

import numpy as np
import pytest
from fine_field import FineField

import troughctl as tc
from bench.fitting import aste, made_up
from bench.fitting.made_up import GIVEN, TRUTH, logged
from troughctl import _core
from troughctl.simulation import Scenario, simulate
from troughctl.study.fitting.fitter import fit_log
from troughctl.study.fitting.log import Log
from troughctl.study.fitting.options import FitOptions

ALL_DAYS = FitOptions(hold_out="none")


@pytest.fixture(scope="module")
def week():
    return made_up.simulate(6)


def values(found):
    return {name: estimate.value for name, estimate in found.estimates.items()}


def log_of(spacing=30.0, by_mass=False, **signals):
    count = max(map(np.size, signals.values()))
    whole = {name: np.full(count, x, float) for name, x in ({"t_ambient": 25} | signals).items()}
    time = spacing * np.arange(count)
    return Log(name="log", time=time, origin=None, signals=whole, by_mass=by_mass, means=True)


@pytest.fixture(scope="module")
def from_the_second_simulator():
    """Its oil expands and keeps its mass, which ours does not."""
    plant = made_up.true_plant(tc.Plant.commercial(1))
    field = FineField(plant, 380.0, 293.0, cells=96)
    dni = np.repeat([900.0, 400, 850, 0, 0, 0, 600], 60)
    flow = np.repeat([10.0, 7, 9, 6, 3, 3, 8], 60) / np.polyval(plant.fluid.density[::-1], 342)
    t_out = [field.t_out[0]]
    for sun, command in zip(dni, flow, strict=True):
        field.advance(30.0, command, [sun, sun])
        t_out.append(field.t_out[0])
    mass = flow * np.polyval(plant.fluid.density[::-1], 342)
    means = np.convolve(t_out, [0.5, 0.5], "valid")
    return fit_log(
        GIVEN, log_of(by_mass=True, t_in=293, t_out=means, flow=mass, dni=dni, optics=1), ALL_DAYS
    )


def test_sam_s_inertia_is_found_in_another_simulator_s_log(from_the_second_simulator):
    found = values(from_the_second_simulator)
    assert found["efficiency"] == pytest.approx(TRUTH["efficiency"], rel=0.01)
    assert found["heat_loss"] == pytest.approx(TRUTH["heat_loss"], rel=0.06)
    assert found["inertia"] == pytest.approx(TRUTH["inertia"], rel=0.06)


def test_a_controller_told_the_fit_does_as_well_as_one_told_the_truth(from_the_second_simulator):
    def cost(told):
        scenario = replace(Scenario.cloudy_day(told), true_plant=truth, duration=7200.0)
        return simulate(scenario, tc.Settings(coordinator="native")).cumulative_cost

    truth = made_up.true_plant()
    assert cost(from_the_second_simulator.plant) == pytest.approx(cost(truth), rel=0.1)
    assert cost(GIVEN) > 1.3 * cost(truth)


def test_intervals_hold_the_truth_though_errors_last_for_hours(week):
    errors, margins = made_up.trials(week, 6)
    assert (np.abs(errors) <= margins).sum() >= 15, "of 18, at 95 %"
    assert (np.median(margins, axis=0) < 5 * np.sqrt(np.mean(errors**2, axis=0))).all()


def test_unlogged_defocus_is_told_from_a_low_efficiency():
    found = fit_log(GIVEN, logged(made_up.simulate(4, defocused=0.3), 300.0, seed=0), ALL_DAYS)
    # A plain fit would take the lost light, about 7 %, off the efficiency.
    assert values(found)["efficiency"] == pytest.approx(TRUTH["efficiency"], rel=0.02)
    assert any("look defocused" in note for note in found.notes)


def test_held_out_outlets_do_not_touch_the_fit(week):
    log = logged(week, 1800.0)
    found = fit_log(GIVEN, log, FitOptions())
    assert np.unique(log.time[found.held_out] // 86400).tolist() == [1, 4]
    log.signals["t_out"][found.held_out] += 30
    again = fit_log(GIVEN, log, FitOptions())
    assert values(again) == values(found)
    assert again.rms(again.held_out) == pytest.approx(30, abs=2)


def left_alone(found):
    names = [name for name, estimate in found.estimates.items() if estimate.margin is None]
    assert all(f"cannot determine {name}" in str(found.warnings) for name in names)
    return names


def test_a_night_says_nothing_of_efficiency(week):
    night = {name: series[21 * 60 : 29 * 60] for name, series in week.items()}
    found = fit_log(GIVEN, logged(night, 300.0), ALL_DAYS)
    assert "efficiency" in left_alone(found)
    assert found.plant.efficiency == GIVEN.efficiency


@pytest.mark.parametrize("noise", [0, 0.01])
def test_steady_sun_gives_only_the_efficiency(noise):
    jitter = 1 + noise * np.random.default_rng(0).standard_normal((3, 400))
    flow, dni, t_out = jitter ** [[1], [1], [0.05]] * [[0.012], [800], [385]]
    found = fit_log(GIVEN, log_of(t_in=293, t_out=t_out, flow=flow, dni=dni), ALL_DAYS)
    assert left_alone(found) == ["heat_loss", "inertia"]
    assert (found.plant.tube, found.plant.heat_loss) == (GIVEN.tube, GIVEN.heat_loss)
    assert found.rms(found.scored) < 0.5


def test_a_lumped_plant_meets_its_steady_balance():
    plant, dni = tc.Plant.acurex(2, efficiency=(0.4, 0.6)), np.full(200, 800.0)
    carried = 1e-3 * (903 - 0.672 * 210) * (1820 + 3.478 * 210) * 60
    lost = 267.4 * (0.00249 * 185**2 - 0.06133 * 185)
    found = fit_log(plant, log_of(t_in=180, t_out=240, flow=1e-3, dni=dni), ALL_DAYS)
    mean = (carried + lost) / (267.4 * 800)
    assert found.plant.efficiency == pytest.approx((0.8 * mean, 1.2 * mean), rel=1e-3)
    assert "no inertia to fit" in str(found.warnings)


def test_headers_delay_by_their_heat_capacity_and_lose_by_their_conductance():
    fluid = tc.Fluid(density=(800,), heat_capacity=(2500,))
    plant = replace(GIVEN, fluid=fluid, heat_loss=tc.HeatLoss())
    steps = np.tile([[5.0], [300], [0.01], [20], [np.nan]], 2000)
    steps[1, 0] = steps[4, 0] = 200

    def outlet(headers):
        return _core.replay(plant, steps, np.zeros(2000), headers, False, True)[1]

    later = outlet(None) - outlet(tc.Headers(volume=3, metal_capacity=2e6))
    assert 5 * later.sum() / 100 == pytest.approx((3 * 2e6 + 2e6) / (0.01 * 2e6), rel=0.01)
    cooled = outlet(tc.Headers(volume=3, heat_loss=500))[-1]
    assert cooled == pytest.approx(20 + 280 * np.exp(-500 / (0.01 * 2e6)), abs=0.02)


@pytest.mark.skipif(not aste.DATA.is_file(), reason="Aste's measured log is absent")
def test_aste_s_nights_are_predicted_in_another_month(tmp_path):
    lines = (log := aste.on_one_clock(tmp_path)).read_text().splitlines()
    # Ten days of two months, to be quick.
    kept = [line for line in lines if line[0] == "1" and line[3:5] in ("05", "11")]
    log.write_text("\n".join([lines[0], *kept]))
    found = aste.fit(log, "NO", hold_out="2016-11")
    assert aste.nights(found).sum() > 100
    assert found.rms(aste.nights(found)) < 3
