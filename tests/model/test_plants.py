"""Plants as data, against data sheets and geometry."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from weather_files import measured

import troughctl as tc
from troughctl.simulation import Scenario
from troughctl.simulation.layout import loop_positions
from troughctl.weather import Site, read_weather
from troughctl.weather.sun import optics

PLANT = tc.Plant.commercial(4)
T = [40, 120, 160, 200, 240, 280, 320, 360, 400]
DENSITY = [917.07, 846.35, 810.45, 773.33, 734.35, 692.87, 648.24, 599.83, 547]
CAPACITY = [1643, 1779, 1847, 1916, 1984, 2052, 2121, 2189, 2257]


def test_the_commercial_loop_has_its_published_loss_and_flows():
    t, above = 350.0, 325.0
    published = 4.05 + 0.247 * above - 0.00146 * t**2 + 5.65e-6 * t**3 + 7.62e-8 * 800 * t**2
    published += 3**0.5 * (-1.7 + 0.0125 * above)
    loss = PLANT.heat_loss
    assert polyval(above, loss.above_ambient) + polyval(t, loss.absolute) == pytest.approx(
        published
    )
    assert (765.5 * PLANT.flow_min, 765.5 * PLANT.flow_max) == pytest.approx((1, 12), rel=1e-3)


def test_the_commercial_film_agrees_with_the_oils_data_sheet():
    density, capacity, viscosity, conductivity, flow = 817, 2314, 0.221e-3, 0.0964, 0.01
    reynolds = density * flow / PLANT.flow_area * 0.076 / viscosity
    nusselt = 0.023 * reynolds**0.8 * (viscosity * capacity / conductivity) ** 0.4
    film = polyval(300, PLANT.tube.film) * flow**0.8
    assert film == pytest.approx(nusselt * conductivity / 0.076, rel=0.02)


def test_tables_become_curves():
    oil = tc.Fluid.from_table(T, density=DENSITY, heat_capacity=CAPACITY)
    np.testing.assert_allclose(polyval(T, oil.density), DENSITY, rtol=0.01)
    np.testing.assert_allclose(polyval(T, oil.heat_capacity), CAPACITY, rtol=1e-3)
    loss = tc.HeatLoss.from_table(T, [0.14 * t + 6e-9 * t**4 for t in T])
    assert polyval(250, loss.above_ambient) == pytest.approx(0.14 * 250 + 6e-9 * 250**4)


@pytest.mark.parametrize(
    ("temperature", "density", "reason"),
    [
        (T, [*DENSITY[:3], 873.33, *DENSITY[4:]], "at 200 the table has 873.33"),
        (T, DENSITY[1:], "one value for each"),
        (T, [np.nan, *DENSITY[1:]], "missing"),
        ([120, *T[1:]], DENSITY, "repeats"),
    ],
)
def test_a_bad_table_is_refused(temperature, density, reason):
    with pytest.raises(ValueError, match=f"density.*{reason}"):
        tc.Fluid.from_table(temperature, density=density, heat_capacity=CAPACITY)


@pytest.mark.parametrize("axis", [0.0, 90.0, 30.0])
def test_optics_agree_with_vector_geometry(axis):
    random = np.random.default_rng(1)
    zenith, azimuth = random.uniform(0, 100, 300), random.uniform(0, 360, 300)
    up = np.cos(np.radians(zenith))
    angle = np.arcsin(np.abs(np.sin(np.radians(zenith)) * np.cos(np.radians(azimuth - axis))))
    lit = np.clip(15 / 5.7 * up / np.cos(angle), 0, 1)
    incidence = np.maximum(np.cos(angle) + 0.0327 * angle - 0.1351 * angle**2, 0)
    expected = incidence * lit * (1 - 2.15 * np.tan(angle) / 115)
    found = optics(replace(PLANT.collector, axis_azimuth=axis), 5.7, zenith, azimuth)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_computed_sun_agrees_with_the_stations_own():
    record = read_weather(measured("las_vegas/unlv_20170418.csv"))
    logged = Scenario.from_weather(PLANT, record)
    placed = Scenario.from_weather(PLANT, record, site=Site(latitude=36.06, longitude=-115.08))
    np.testing.assert_allclose(placed.optics(record.time), logged.optics(record.time), atol=0.01)
    assert logged.optics(record.time).min() < 0.4
    assert (Scenario.from_weather(tc.Plant.acurex(), record).optics(record.time) == 1).all()


def test_north_south_loops_stand_side_by_side_from_east_to_west():
    steps = np.abs(np.diff(loop_positions(PLANT), axis=0))
    np.testing.assert_allclose(steps, [[30, 0]] * 3, atol=1e-9)
