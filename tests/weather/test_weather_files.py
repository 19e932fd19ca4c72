import re

import numpy as np
import pytest
from weather_files import measured, midc_text, save, sunny_dni

from troughctl.weather import WeatherError, WeatherOptions, read_weather, source

PER_LOOP = "time_s,t_ambient,t_ref,dni_2,dni_1\n100,18,250,500,800\n110,19,255,510,810\n"


def test_midc_gives_its_daylight_on_the_stations_clock(tmp_path):
    record = read_weather(save(tmp_path, midc_text()))
    assert record.start.isoformat() == "2017-04-18T06:00:00-08:00"
    np.testing.assert_array_equal(record.time, 60 * np.arange(720))
    np.testing.assert_array_equal(record.dni[:, 0], sunny_dni()[360:1080])
    np.testing.assert_array_equal(record.t_ambient, 21.25)
    # Winds from 350° and 30° average to 10°, not 190°.
    assert (record.wind.speed, record.wind.direction) == pytest.approx((4, 10))


def test_midc_with_dates_and_clock_times(tmp_path):
    text = (
        "DATE (MM/DD/YYYY),MST,Direct NIP [W/m^2],Temperature @ 2m [deg C]\n"
        "10/04/2018,09:59,800,5\n10/04/2018,10:00,810,6\n"
    )
    record = read_weather(save(tmp_path, text))
    assert record.start.isoformat() == "2018-10-04T09:59:00-07:00"
    assert record.dni.tolist() == [[800], [810]]


def test_joined_days_run_through_the_night(tmp_path):
    record = read_weather(save(tmp_path, midc_text(day=108) + midc_text(day=109)))
    assert record.time[-1] == 86400 + 719 * 60
    assert record.dni.min() == 0


def upside_down(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.replace("deg C", "°C").encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "title and empty rows": lambda text: "Roof, April\n\n" + text.replace("\n", "\n,,\n"),
    "capitals and spaces": lambda text: text.upper().replace(",", " , "),
    "grouped clock": lambda text: re.sub(r",108,(\d)(\d{3}),", r',108,"\1,\2",', text),
    "unnamed columns": lambda text: re.sub(r"(\d)\n", r"\1,-7999\n", text),
    "newest first": upside_down,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    clean = read_weather(save(tmp_path, midc_text()))
    record = read_weather(save(tmp_path, SAVED_AS[form](midc_text())))
    assert (record.start, record.wind, record.notes) == (clean.start, clean.wind, clean.notes)
    for name in ("time", "dni", "t_ambient"):
        np.testing.assert_array_equal(getattr(record, name), getattr(clean, name))


@pytest.mark.parametrize("missing", ["-7999", "-99999", "", "NaN", "inf", "#DIV/0!"])
def test_short_gaps_are_filled_and_counted(tmp_path, missing):
    dni = sunny_dni().astype(object)
    dni[600:605] = missing
    record = read_weather(save(tmp_path, midc_text(dni)))
    np.testing.assert_allclose(record.dni[:, 0], sunny_dni()[360:1080])
    assert "missing or impossible DNI readings filled in: 5" in record.notes


@pytest.mark.parametrize(
    ("dead", "reason"),
    [
        (slice(600, 660), "between 2017-04-18 09:59 and 2017-04-18 11:00"),
        (slice(720, None), "between 2017-04-18 11:59 and 2017-04-18 17:59"),
        (slice(None), "the sensor is dead"),
    ],
)
def test_long_gaps_are_refused_with_their_times(tmp_path, dead, reason):
    dni = sunny_dni()
    dni[dead] = -7999
    with pytest.raises(WeatherError, match=f"weather.csv: .*DNI.*{reason}"):
        read_weather(save(tmp_path, midc_text(dni)))


def test_per_loop_columns_go_by_their_numbers(tmp_path):
    record = read_weather(save(tmp_path, PER_LOOP))
    assert record.dni.tolist() == [[800, 500], [810, 510]]
    assert (record.time.tolist(), record.t_ref.tolist()) == ([0, 10], [250, 255])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "it is empty"),
        (b"PK\x03\x04....", "workbook"),
        ("a,b\n1,2\n", "no known header"),
        (PER_LOOP.split("\n")[0], "two rows"),
        (PER_LOOP.replace("dni_2", "dni_3"), "column named dni_2"),
        (PER_LOOP.replace("510", "bright"), "line 3: 'bright' under 'dni_2'"),
        (PER_LOOP.replace("510", '"510,250"'), "line 3: .* decimals or thousands"),
        (PER_LOOP.replace("510", "510,5"), "line 3: 6 cells"),
        (PER_LOOP.replace("110", "100"), "line 3: the time is repeated"),
        (PER_LOOP.replace("110", ""), "line 3: the time is missing"),
        (PER_LOOP.replace("18", "291").replace("19", "292"), "air temperature .* unit"),
        (PER_LOOP.replace("t_ambient", "other"), "--t-ambient"),
        (midc_text(day=366), "line 2: .* not a date"),
        (midc_text().replace(",108,100,", ",108,60,"), "line 62: '60' is not a time"),
        (midc_text().replace("Direct Normal", "Diffuse"), "no 'Direct Normal"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, reason):
    with pytest.raises(WeatherError, match=f"weather.csv: .*{reason}"):
        read_weather(save(tmp_path, content))


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    with pytest.raises(WeatherError, match="over the limit"):
        read_weather(save(tmp_path, PER_LOOP))


def test_a_station_without_a_thermometer_takes_a_given_temperature():
    record = read_weather(
        measured("formats/midc_raw_short_header_20191115.txt"), WeatherOptions(t_ambient=15)
    )
    np.testing.assert_array_equal(record.t_ambient, 15)
    assert 500 < record.dni.max() < 1100


def test_a_measured_day_agrees_with_pvlib():
    iotools = pytest.importorskip("pvlib.iotools")
    path = measured("formats/midc_raw_20181018.txt")
    record = read_weather(path)
    theirs = iotools.read_midc(path, raw_data=True).loc[record.start :].iloc[: len(record.time)]
    np.testing.assert_allclose(record.dni[:, 0], theirs["Direct Normal [W/m^2]"].clip(lower=0))
    np.testing.assert_allclose(record.t_ambient, theirs["Air Temperature [deg C]"])
