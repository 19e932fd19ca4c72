"""The simulated plant, against the energy balance and SciPy's integrator."""

import numpy as np
import pytest
import reference
from scipy.integrate import quad, solve_ivp

import troughctl as tc
from troughctl.simulation.field import SimulatedField

FLOW = np.array([5e-4, 7e-4, 9e-4])
POWER = 0.6 * reference.MIRROR_AREA * 700


def hold(field, duration, dni=700.0):
    return field.advance(duration, FLOW, np.full((2, 3), dni), 25.0, 250.0)


def test_a_steady_state_balances_energy():
    field = SimulatedField(tc.Plant.acurex(3), 245.0, 170.0)
    hold(field, 3e5)
    t_out, t_in = field.t_out, field.t_in
    carried = FLOW * reference.heat_per_volume(t_out, t_in) * (t_out - t_in)
    np.testing.assert_allclose(carried + reference.heat_loss(t_out, t_in, 25), POWER, rtol=1e-6)
    enthalpy = [quad(lambda t: reference.heat_per_volume(t, t), t_in, end)[0] for end in t_out]
    assert hold(field, 10.0).heat == pytest.approx(10 * FLOW @ enthalpy, rel=1e-6)


def test_a_transient_follows_the_differential_equations():
    def rates(_, x):
        inlet = (FLOW @ x[:3] / FLOW.sum() - 80 - x[3]) / 600
        return [*reference.rate(x[:3], FLOW, POWER, x[3], 25), inlet]

    field = SimulatedField(tc.Plant.acurex(3), 200.0, 170.0)
    hold(field, 300.0)
    exact = solve_ivp(rates, (0, 300), [200, 200, 200, 170], rtol=1e-10).y[:, -1]
    np.testing.assert_allclose([*field.t_out, field.t_in], exact, atol=0.05)


def test_the_inlet_rests_on_its_floor_at_night():
    field = SimulatedField(tc.Plant.acurex(3), 245.0, 170.0)
    hold(field, 3e4, dni=0.0)
    assert field.t_in == pytest.approx(100)
    assert (field.t_out > 25).all()
