import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import troughctl as tc

PLANT = tc.Plant.acurex(2)
SETTINGS = tc.Settings(optimise_reference=True, estimate=False, coordinator="native")


def references(dni, ceiling):
    controller = tc.Controller(PLANT, SETTINGS)
    still = {"t_out": [250.0, 250.0], "t_in": 190.0, "t_ambient": 25.0, "dni": dni}
    steps = (tc.Measurement(time=30.0 * step, **still) for step in range(150))
    return np.array([controller.step(measurement, ceiling).t_ref for measurement in steps])


def net_power(t_out, dni):
    mean = (t_out + 190) / 2
    heat = 267.4 * (0.6 * dni - 0.00249 * (mean - 25) ** 2 + 0.06133 * (mean - 25))
    density = 903 - 0.672 * mean
    flow = heat / (density * (1820 + 3.478 * mean) * (t_out - 190))
    pressure = 0.025 * 142 / 0.0254 * density * (flow / 5.067e-4) ** 2 / 2
    return 0.7 * (1 - 298.15 / (mean + 273.15)) * heat - pressure * flow / 0.8


@pytest.mark.parametrize("dni", [450.0, 550.0])
def test_reference_moves_smoothly_to_the_optimum(dni):
    best = minimize_scalar(lambda t: -net_power(t, dni), bounds=(220, 300)).x
    assert 225 < best < 295
    path = references(dni, 300.0)
    assert path[-1] == pytest.approx(best, abs=0.4)
    assert abs(np.diff(path)).max() <= 0.5 + 1e-9


def test_reference_keeps_its_ceiling_and_rests_in_the_dark():
    assert references(900.0, 260.0).max() == 260.0
    assert references(0.0, 260.0)[-1] == PLANT.t_min
