"""The tube plant, against the published equations integrated by SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import troughctl as tc
from troughctl.simulation.field import SimulatedField

CELLS, LENGTH, AREA, MIRRORS = 71, 142.0, 5.067e-4, 267.4
T_IN, T_AIR = 170.0, 25.0
STEADY_INLET = tc.SteamGenerator(drop=700.0, floor=T_IN)
PLANT = replace(tc.Plant.acurex(1, tube=True), steam_generator=STEADY_INLET)


def oil(t):
    return (903 - 0.672 * t) * (1820 + 3.478 * t)


def rates(_, x, flow, dni):
    metal, fluid = x.reshape(2, -1)
    film = np.polyval([2.1e-3, -1.64, 453, -5.01e4, 2.17e6], fluid.clip(100, 320)) * flow**0.8
    passed = np.pi * 0.0254 * film * (metal - fluid)
    above = metal - T_AIR
    gained = (0.6 * dni - 0.00249 * above**2 + 0.06133 * above) * MIRRORS / LENGTH
    slope = np.diff(fluid, prepend=T_IN) * CELLS / LENGTH
    heating = (passed / oil(fluid) - flow * slope) / AREA
    return np.concatenate([(gained - passed) / (7800 * 550 * 2.48e-4), heating])


def hold(field, duration, flow, dni, defocus=0.0):
    return field.advance(duration, flow, np.full((2, 1), dni), T_AIR, 250.0, defocus)


def test_steps_of_flow_and_sun_follow_the_differential_equations():
    def solve(x, duration, *drive):
        return solve_ivp(rates, (0, duration), x, "LSODA", args=drive, rtol=1e-8).y[:, -1]

    field = SimulatedField(PLANT, 245.0, T_IN)
    hold(field, 2000.0, 7e-4, 800.0)
    x = solve(np.full(2 * CELLS, T_IN), 2000.0, 7e-4, 800.0)
    assert field.t_out[0] == pytest.approx(x[-1], abs=1e-3)
    for drive in [(1.4e-3, 800.0), (1.4e-3, 200.0), (3e-4, 500.0)]:
        for _ in range(4):
            hold(field, 30.0, *drive)
            x = solve(x, 30.0, *drive)
            assert field.t_out[0] == pytest.approx(x[-1], abs=0.25)


@pytest.mark.parametrize("defocus", [0.0, 0.3])
def test_without_losses_the_sunlight_is_delivered_or_dumped(defocus):
    field = SimulatedField(replace(PLANT, heat_loss=tc.HeatLoss()), 245.0, T_IN)
    hold(field, 3000.0, 7e-4, 800.0, defocus)
    totals, sunlight = hold(field, 10.0, 7e-4, 800.0, defocus), 10 * 0.6 * MIRRORS * 800
    assert totals.heat == pytest.approx(10 * 7e-4 * quad(oil, T_IN, field.t_out[0])[0])
    assert totals.heat == pytest.approx((1 - defocus) * sunlight, rel=1e-3)
    assert totals.heat_dumped == pytest.approx(defocus * sunlight)


def test_a_lagging_valve_follows_an_exponential():
    field = SimulatedField(PLANT, 245.0, T_IN, valve_lag=20.0)
    hold(field, 10.0, 5e-4, 800.0)
    exact = quad(lambda t: (1e-3 - 5e-4 * np.exp(-t / 20)) ** 2, 0, 40)[0] / 0.5
    assert hold(field, 40.0, 1e-3, 800.0).squared_flow == pytest.approx(exact, rel=0.01)
