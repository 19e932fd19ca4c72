import numpy as np
import pytest

import troughctl as tc
from troughctl.simulation.layout import loop_positions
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
