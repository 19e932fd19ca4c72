import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation import Scenario
from troughctl.simulation.layout import loop_positions, sky_places
from troughctl.weather import WeatherRecord, Wind
from troughctl.weather.clouds import CloudyDay
from troughctl.weather.sky import RecordedSky


def record_of(dni, wind=None):
    time = 60.0 * np.arange(len(dni))
    return WeatherRecord(
        time=time,
        start=None,
        dni=np.reshape(dni, (len(dni), -1)),
        t_ambient=20 + time / 600,
        t_ref=None,
        wind=wind or Wind(),
        notes=(),
    )


@pytest.mark.parametrize(
    ("direction", "arrivals"),
    [(270, [300, 360, 300]), (90, [300, 240, 300]), (0, [300, 300, 180]), (180, [300, 300, 420])],
)
def test_a_cloud_reaches_loops_downwind_later(direction, arrivals):
    station_east_north = np.array([[0.0, 0], [300, 0], [0, 600]])
    record = record_of([900.0] * 5 + [100] + [900] * 5, Wind(speed=5, direction=direction))
    times = np.arange(0.0, 600, 10)
    dni, _ = RecordedSky(record, station_east_north).sample(times)
    assert times[dni.argmin(axis=0)].tolist() == arrivals
    np.testing.assert_allclose(dni.min(axis=0), 100)


def test_per_loop_weather_is_linear_between_rows_and_held_beyond_them():
    random = np.random.default_rng(1)
    record = record_of(random.uniform(0, 1000, (20, 3)))
    times = random.uniform(-100, 1300, 200)
    dni, t_ambient = RecordedSky(record, random.normal(0, 100, (3, 2))).sample(times)
    np.testing.assert_allclose(dni.T, [np.interp(times, record.time, d) for d in record.dni.T])
    np.testing.assert_allclose(t_ambient, np.interp(times, record.time, record.t_ambient))


def test_weather_for_another_number_of_loops_is_refused():
    with pytest.raises(ValueError, match="DNI for 3 loops, and the plant has 4"):
        RecordedSky(record_of(np.ones((2, 3))), np.zeros((4, 2)))


@pytest.mark.parametrize("loops", [1, 10, 800])
def test_the_made_up_day_is_cloudy_repeatable_and_the_same_in_pieces(loops):
    positions = loop_positions(tc.Plant.acurex(loops))
    assert len(np.unique(positions, axis=0)) == loops
    times = np.arange(0, CloudyDay.DURATION, 120)
    dni, _ = CloudyDay(positions).sample(times)
    assert 0 < dni.min() < 600 < dni.max() < 1000
    assert loops == 1 or np.ptp(dni, axis=1).max() > 200
    pieces = [CloudyDay(positions).sample(part)[0] for part in np.array_split(times, 3)]
    np.testing.assert_array_equal(np.vstack(pieces), dni)
    assert not np.array_equal(CloudyDay(positions, seed=1).sample(times)[0], dni)


def light(record, loops=8, **how):
    day = Scenario.from_weather(tc.Plant.andasol(loops), record, **how)
    return day.sky.sample(np.arange(0, day.duration, 20))[0]


@pytest.mark.parametrize("loops", [1, 3])
def test_a_station_s_clouds_reach_each_collector_in_turn(loops):
    record = record_of(np.linspace(100, 900, 30), Wind(speed=4, direction=180))
    north = sky_places(tc.Plant.andasol(loops))[:, 1]
    expected = np.interp(600 - north / 4, record.time, record.dni[:, 0])
    np.testing.assert_allclose(light(record, loops)[30], expected)
    assert np.ptp(expected) > 10


def test_each_loop_s_own_record_stays_even_along_the_loop_and_takes_no_detail():
    record = record_of(np.tile([500.0, 700], (5, 1)))
    np.testing.assert_allclose(light(record, 2)[0], [500, 700])
    with pytest.raises(ValueError, match="cloud_detail goes under one station"):
        light(record, 2, cloud_detail=True)


@pytest.mark.parametrize("hours", [(-1, 13), (1, 4), (8, 11)], ids=["day", "morning", "evening"])
def test_cloud_detail_leaves_a_clear_day_unchanged(hours):
    height = np.sin(np.pi * np.arange(*hours, 1 / 60) / 12).clip(0)
    record = record_of(950 * np.sqrt(height) + np.random.default_rng(0).uniform(0, 8, len(height)))
    np.testing.assert_allclose(light(record, cloud_detail=True), light(record), atol=1e-9)


@pytest.mark.parametrize("dip", [800, 500, 200, 50])
def test_cloud_detail_keeps_the_mean_light_of_a_dip(dip):
    record = record_of(np.tile([900.0] * 10 + [dip] * 40 + [900] * 10, 4))
    smooth, detailed = light(record, 24), light(record, 24, cloud_detail=True)
    within = np.isclose(smooth, dip)
    assert detailed[within].mean() == pytest.approx(dip, abs=15)
    assert detailed.mean() == pytest.approx(smooth.mean(), rel=0.02)
    assert detailed.max() <= 900 + 1e-9
    assert detailed.min() >= min(dip, 130) - 1e-9
    # Below the darkest shadow there is nothing to break up.
    assert (detailed[within].std() > 100) == (dip > 135)


def test_the_built_in_day_is_the_same_however_it_is_cut():
    sky = Scenario.cloudy_day(tc.Plant.acurex(40)).sky
    times = np.arange(0.0, sky.DURATION, 60)
    pieces = [sky.sample(piece)[0] for piece in np.array_split(times, 70)]
    assert np.array_equal(np.vstack(pieces), sky.sample(times)[0])
