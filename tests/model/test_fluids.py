"""Fluids by name, and tubes by their diameters."""

from math import log, pi

import numpy as np
import pytest

import troughctl as tc
from troughctl.plant import freeze_temperature
from troughctl.study import build_study, open_document

# °C, kg/m³, J/kg/K, Pa s and W/m/K: rows of makers' and steam tables that no curve was fitted to.
ROWS = {
    "Therminol VP-1": (320, 795.6, 2369, 2.02e-4, 0.0925),
    "Therminol 55": (204, 745, 2560, 7.18e-4, 0.1069),
    "Syltherm 800": (240, 734.35, 1984, 7.46e-4, 0.0936),
    "solar salt": (400, 1836, 1512, 1.78e-3, 0.519),
    "pressurised water": (140, 926.1, 4286, 1.97e-4, 0.683),
}
OWN = {"preset": "none", "loops": 2, "efficiency": 0.7, "mirror_area": 1500.0, "length": 300.0}
OWN |= {"flow_min": 1e-4, "flow_max": 6e-3, "flow_limit": 1.2e-2, "t_min": 90.0, "t_max": 180.0}
OWN |= {"heat_loss": {"above_ambient": [0.0, 0.3]}}
BORE = {"diameter": 0.066, "outer_diameter": 0.070}
TABLE = {"temperature": [80, 120, 160, 200], "density": [972.6, 944, 908.3, 865]}
TABLE |= {"heat_capacity": [4193, 4239, 4330, 4493], "conductivity": [0.668, 0.683, 0.68, 0.66]}
TABLE |= {"viscosity": [3.55e-4, 2.33e-4, 1.71e-4, 1.35e-4]}


def scenario_of(plant):
    return build_study(open_document({"plant": plant}, {}), compared=False).scenario


def film(tube, t, flow=1.0):
    return np.polyval(tube.film[::-1], t) * flow**0.8


@pytest.mark.parametrize("name", ROWS)
def test_a_named_fluid_agrees_with_its_tables_and_its_film_with_gnielinski(name):
    t, density, capacity, viscosity, conductivity = ROWS[name]
    fluid = tc.Fluid.named(name)
    assert np.polyval(fluid.density[::-1], t) == pytest.approx(density, rel=0.03)
    assert np.polyval(fluid.heat_capacity[::-1], t) == pytest.approx(capacity, rel=0.015)
    bore, reynolds, prandtl = 0.066, 3e4, viscosity * capacity / conductivity
    eighth = (0.79 * log(reynolds) - 1.64) ** -2 / 8
    nusselt = eighth * (reynolds - 1000) * prandtl
    nusselt /= 1 + 12.7 * eighth**0.5 * (prandtl ** (2 / 3) - 1)
    flow = reynolds * pi * bore * viscosity / (4 * density)
    tube = tc.Tube.from_diameters(bore, 0.07, fluid)
    assert film(tube, t, flow) == pytest.approx(nusselt * conductivity / bore, rel=0.15)


def test_names_are_forgiving_and_an_unknown_one_lists_the_rest():
    assert tc.Fluid.named("therminol_vp1") == tc.Plant.commercial().fluid
    assert tc.Fluid.named("DOWTHERM-A") == tc.Plant.commercial().fluid
    assert tc.Fluid.named("Pressurized Water") == tc.Fluid.named("water")
    with pytest.raises(ValueError, match=r"'lard' is none of .*'Syltherm 800'"):
        scenario_of({"fluid": "lard"})


def test_a_file_s_tube_comes_from_its_diameters_and_a_name_or_a_table():
    named = scenario_of(OWN | {"fluid": "water", "tube": BORE}).plant
    assert named.flow_area == pytest.approx(3.421e-3, rel=1e-3)
    assert named.tube.metal_capacity == pytest.approx(4.273e-4 * 7990 * 515, rel=1e-3)
    assert freeze_temperature(named) == 10
    copper = BORE | {"metal_density": 8960, "metal_heat_capacity": 385}
    tabled = scenario_of(OWN | {"fluid": TABLE, "tube": copper}).plant
    assert tabled.tube.metal_capacity == pytest.approx(4.273e-4 * 8960 * 385, rel=1e-3)
    assert film(tabled.tube, 140) == pytest.approx(film(named.tube, 140), rel=0.02)


def test_a_preset_s_film_follows_a_named_fluid_and_its_range_is_told():
    scenario = scenario_of({"preset": "commercial", "fluid": "Therminol 55"})
    assert scenario.plant.tube == tc.Tube.from_diameters(0.076, 0.08, tc.Plant.acurex().fluid)
    assert any("is for -25 to 315 °C" in note for note in scenario.notes)
    same = scenario_of({"preset": "acurex-tube", "fluid": "Therminol 55"})
    assert same.plant == tc.Plant.acurex(tube=True)


@pytest.mark.parametrize(
    ("fluid", "tube", "message"),
    [
        ("water", BORE | {"outer_diameter": 70}, "If that is 70 mm"),
        ("water", BORE | {"outer_diameter": 0.06}, "outer diameter must be above"),
        ("water", {"outer_diameter": 0.07}, "needs diameter"),
        (7, BORE, "a name in quotes or one table"),
        ({"density": [970.0], "heat_capacity": [4200.0]}, BORE, "viscosity and conductivity"),
        (TABLE | {"viscosity": [0.355, 0.233, 0.171, 0.135]}, BORE, "mPa s"),
        (TABLE | {"viscosity": [3e-4]}, BORE, "one value above zero for each"),
    ],
)
def test_a_tube_that_cannot_be_worked_out_says_why(fluid, tube, message):
    with pytest.raises(ValueError, match=message):
        scenario_of(OWN | {"fluid": fluid, "tube": tube})
