"""Published formats, against pvlib's readers and against where the sun stands."""

import numpy as np
import pytest
from weather_files import measured, save

from troughctl.weather import Site, WeatherError, WeatherOptions, read_weather
from troughctl.weather.sun import ComputedSun

iotools = pytest.importorskip("pvlib.iotools")

# pvlib's reader, and the seconds from its stamp to the instant that a row stands for.
YEARS = {
    "723170TYA.CSV": (iotools.read_tmy3, -1800),
    "NLD_Amsterdam062400_IWEC.epw": (iotools.read_epw, 1800),
    "test_read_psm3.csv": (iotools.read_nsrdb_psm4, 0),
    "tmy_45.000_8.000_2005_2023.csv": (iotools.read_pvgis_tmy, 0.1761 * 3600),
}
WHOLE_YEAR = WeatherOptions(start="01-01 00:00", end="12-31")


@pytest.mark.parametrize("name", YEARS)
def test_a_year_agrees_with_pvlib(name):
    path = measured(f"formats/{name}")
    reader, shift = YEARS[name]
    theirs, header = reader(path)
    header = header.get("inputs", header)
    record = read_weather(path, WHOLE_YEAR)
    np.testing.assert_allclose(record.dni[:, 0], theirs["dni"])
    np.testing.assert_allclose(record.t_ambient, theirs["temp_air"])
    assert record.site == Site(latitude=header["latitude"], longitude=header["longitude"])
    first = theirs.index[0].replace(year=record.start.year)
    assert record.start.timestamp() - first.timestamp() == pytest.approx(shift)
    assert np.ptp(np.diff(record.time)) < 1e-3
    assert not record.warnings


@pytest.mark.parametrize("name", YEARS)
def test_stamps_put_the_sun_where_the_three_irradiances_say(name):
    path = measured(f"formats/{name}")
    theirs, record = YEARS[name][0](path)[0], read_weather(path, WHOLE_YEAR)
    sun, rows = ComputedSun(record.site, record.start), slice(None, None, 7)
    beam = (theirs["ghi"] - theirs["dhi"]).to_numpy()[rows]

    def misfit(shift):
        zenith = np.radians(sun.position(record.time[rows] + shift)[0])
        return np.std(record.dni[rows, 0] * np.cos(zenith) - beam)

    assert min((-1800, -600, 0, 600, 1800), key=misfit) == 0


def test_surfrad_lies_west_and_its_minutes_end_at_their_stamp():
    path = measured("formats/surfrad-slv16001.dat")
    record = read_weather(path)
    assert (record.site, record.warnings) == (Site(latitude=37.7, longitude=-105.92), ())
    theirs = iotools.read_surfrad(path)[0].loc[record.start :].iloc[: len(record.time)]
    np.testing.assert_allclose(record.dni[:, 0], theirs["dni"].clip(lower=0))
    np.testing.assert_allclose(record.t_ambient, theirs["temp_air"])
    high = theirs["solar_zenith"].to_numpy() < 80
    zenith = ComputedSun(record.site, record.start).position(record.time)[0]
    np.testing.assert_allclose(zenith[high], theirs["solar_zenith"][high], atol=0.04)


def test_a_plant_loggers_export_is_read_once_its_tags_are_named():
    path = measured("formats/almeria_logger_export.txt")
    options = {}
    for key, value in [
        ("dni_column", "IA028"),
        ("date_order", "dmy"),
        ("t_ambient_column", "TA029"),
    ]:
        with pytest.raises(WeatherError, match=f"`{key}` / `--{key.replace('_', '-')}`"):
            read_weather(path, WeatherOptions(**options))
        options[key] = value
    record = read_weather(path, WeatherOptions(**options, timezone="Europe/Madrid"))
    assert record.start.isoformat() == "2016-07-01T08:43:39+02:00"
    assert (record.dni[0, 0], record.t_ambient[0]) == (490.761, 23.211)


def test_epw_hours_stand_at_their_middle(tmp_path):
    rows = [
        f"2001,6,18,{hour},0,?,25,0,0,0,0,0,0,500,{dni},0,0,0,0,0,180,3,0"
        for hour, dni in [(11, 800), (12, 9999), (13, 820)]
    ]
    head = ["LOCATION,Thar,-,IND,x,1,26.9,70.9,5.5,200", "DATA PERIODS,1,1,Data,Monday,6/18,6/18"]
    record = read_weather(
        save(tmp_path, "\n".join(head + rows[:1] + [rows[1].replace("9999", "810")]))
    )
    assert record.start.isoformat() == "2001-06-18T10:30:00+05:30"
    with pytest.raises(WeatherError, match=r"no usable DNI between 2001-06-18 10:30 and .* 12:30"):
        read_weather(save(tmp_path, "\n".join(head + rows)))


def test_sam_without_minutes_stands_at_the_middle_of_the_hour(tmp_path):
    text = (
        "Source,Latitude,Longitude,Time Zone\nTMY2,33.4,-112,-7\n"
        "Year,Month,Day,Hour,Beam,Tdry\n1988,6,18,11,800,30\n1988,6,18,12,810,31\n"
    )
    assert read_weather(save(tmp_path, text)).start.isoformat() == "1988-06-18T11:30:00-07:00"
