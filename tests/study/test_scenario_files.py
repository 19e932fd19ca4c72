import re
import tomllib
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from weather_files import midc_text, save

import troughctl as tc
from troughctl import _toml
from troughctl.cli import main
from troughctl.simulation import Scenario, simulate
from troughctl.study import build_study, open_document
from troughctl.study.schema import SCHEMA

QUICK = {"hours": 0.25, "coordinator": "native"}


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "mine.toml").write_bytes(f"version = 1\n{text}".encode(encoding))
        return path

    return write


def study(source, compared=False, **changes):
    return build_study(open_document(source, changes), compared=compared)


def test_a_file_gives_what_the_same_objects_give(write):
    path = write("[plant]\nloops = 3\n[simulation]\nsoiling = 0.1\n[controller]\nhorizon = 7")
    scenario = replace(Scenario.cloudy_day(tc.Plant.acurex(3)), duration=900, soiling=0.1)
    expected = simulate(scenario, tc.Settings(horizon=7, coordinator="native"))
    assert tc.run(path, **QUICK).summary.cumulative_cost == expected.cumulative_cost


def test_every_example_in_the_starter_is_valid_and_its_tables_are_the_presets(tmp_path):
    main(["init", str(path := tmp_path / "s.toml")])
    save(tmp_path, midc_text()).rename(tmp_path / "station.csv")
    path.write_text(re.sub(r"(?m)^#(?=\S)", "", path.read_text("utf-8")), "utf-8")
    built, acurex = study(path, compared=True, hours=2.6), tc.Plant.acurex()
    assert [each.kind for each in built.contenders] == ["recommended", "paper", "pi"]
    assert len(built.scenario.events) == 4
    plant = built.scenario.plant
    for ours, theirs in (
        (plant.fluid.heat_capacity, acurex.fluid.heat_capacity),
        (plant.heat_loss.above_ambient, acurex.heat_loss.above_ambient),
    ):
        assert np.polyval(ours[::-1], 230) == pytest.approx(np.polyval(theirs[::-1], 230), rel=0.01)


def test_events_and_steps_act_at_their_times_on_weather_beside_the_file(tmp_path, write):
    weather = save(tmp_path, midc_text())
    path = write(f"""
        [weather]
        file = '.\\{weather.name}'
        [reference]
        t_ref = 240
        steps = [{{at = 06:05:00, t_ref = 245}}, {{at = "2017-04-18 06:10", t_ref = 250}}]
        [[events]]
        kind = "outage"
        loop = 1
        start = "6:02"
        end = "4 min"
        [[events]]
        kind = "derating"
        flow_limit = 0.003
        start = 2017-04-18T14:12:00Z
        [[events]]
        kind = "outage"
        loop = 2
        start = "20:00"
    """)
    result = tc.run(path, **QUICK)
    frame = result.frame()
    assert str(frame.index[1]) == "2017-04-18 06:00:30-08:00"
    assert list(frame["t_ref_degC"]) == [240] * 10 + [245] * 10 + [250] * 10
    assert list(frame["time_s"][frame["flow_1_m3_s"] == 0]) == [120, 150, 180, 210]
    assert list(frame["flow_limit_m3_s"]) == [0.009] * 24 + [0.003] * 6
    assert "no effect: event 3" in result.notes[-1]
    assert set(tc.run(path, t_ref=260, **QUICK).trace.t_ref) == {260}


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        ("[plant]\n\nflow_limt = 1", 4, "in [plant]; did you mean 'flow_limit'?"),
        ("[Plant]", 2, "did you mean 'plant'?"),
        ("loops = 3", 2, "belongs in [plant]"),
        ("[reference]\nsetpoint = 250", 3, "did you mean 't_ref'?"),
        ("[[events]]\n[[events]]\nstrat = 0", 4, "in [[events]]; did you mean 'start'?"),
        ("[events]", 2, "each headed [[events]]"),
        ("[plant]\nloops = '3'", 3, "a whole number"),
        ("[plant]\npreset = 'none'", 2, "needs loops, flow_limit"),
        ("[plant]\nflow_limit = 9", 3, "9 l/s, write 0.009"),
        ("[plant]\nflow_limit = nan", 3, "not nan"),
        ("[plant]\nflow_max = 2", 3, "2 l/s, write 0.002"),
        ("[plant]\nefficiency = 60", 3, "write 0.6"),
        ("[plant]\nt_max = 578.15", 3, "K, write 305"),
        ("[plant]\nloops = 1000000000", 3, "from 1 to 100000"),
        ("[plant.tube]\ndiameter = 25", 3, "25 mm"),
        ("[plant.fluid]\ndensity = [800]\nheat_capacity = [2.3]", 4, "kJ/kg/K, write 2300"),
        ("[plant.fluid]\ndensity = [836, 769]\nheat_capacity = [2100, 2500]", 3, "polynomial"),
        (
            "[plant.fluid]\ntemperature = [373, 573]\n"
            "density = [8e2, 7e2]\nheat_capacity = [2e3, 3e3]",
            3,
            "K",
        ),
        ("[reference]\nt_ref = 523.15", 3, "K, write 250"),
        ("[simulation]\nt_in = 443.15", 3, "K, write 170"),
        ("[[events]]\nkind = 'derating'\nflow_limit = 5", 4, "write 0.005"),
        ("[[events]]\nkind = 'outage'\nloop = 0", 4, "from 1 to 10"),
        ("[[events]]\nkind = 'outage'\nloop = 1\nstart = 2", 5, "with its unit"),
        ("[[events]]\nkind = 'outage'\nloop = 1\nstart = '10:30'", 5, "no clock"),
        ("[controller]\nhorizon = 99", 3, "from 1 to 32"),
        ("[controller]\nkind = 'pi'\nshare = true", 4, "no effect"),
        ("[weather]\nfile = 'absent.csv'", 3, "absent.csv"),
        ("[plant]\nefficiency = 0,6", 3, "decimal point"),
        ('[weather]\nfile = "C:\\data\\a.csv"', 3, "single quotes"),
        ("name =\xa0'Mine'", 2, "no-break space"),
        ("name = “Mine”", 2, "straight quotes"),
    ],
)
def test_a_mistake_gets_its_line_and_advice(write, text, line, advice):
    with pytest.raises(ValueError, match=rf"mine\.toml.* line {line}\b.*{re.escape(advice)}"):
        study(write(text + "\n"))


def test_another_version_is_refused(tmp_path):
    (path := tmp_path / "s.toml").write_text("version = 2\n[later]")
    with pytest.raises(ValueError, match="reads version 1, not 2"):
        study(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_editor_s_encoding_makes_no_difference(write, encoding):
    assert study(write("[plant]  # °C\r\nloops = 4\r\n", encoding)).scenario.plant.loops == 4


def test_overrides_win_and_are_named_in_errors(write):
    path = write("[plant]\nloops = 4\n[controller]\nhorizon = 8\npartition = [0, 0, 1, 1]")
    built = study(path, loops=np.int64(6), controller="paper", max_clusters=2)
    assert built.scenario.plant == tc.Plant.acurex(6)
    assert built.contenders[0].settings == tc.Settings.paper(horizon=8, max_clusters=2)
    with pytest.raises(ValueError, match=r"^loops=: loops must be"):
        study(path, loops=0)
    with pytest.raises(ValueError, match="did you mean 'loops'"):
        study(path, lops=3)


def test_objects_serve_as_tables():
    plant, tuning = tc.Plant.commercial(2, efficiency=[0.7, 0.6]), tc.Settings.paper(horizon=3)
    built = study(None, plant=plant, controller=tuning)
    assert (built.scenario.plant, built.contenders[0].settings) == (plant, tuning)
    assert {item.name for item in fields(tc.Settings)} <= SCHEMA["controller"].keys()


def test_compared_controllers_start_from_the_shared_table():
    tables = {
        "controller": {"period": 20, "horizon": 8},
        "compare": [{"name": "short", "horizon": 2}, {"kind": "paper"}, {"kind": "pi", "gain": 3}],
    }
    short, paper, pi = study(tables, compared=True, coordinator="native").contenders
    assert short.settings == tc.Settings(period=20, horizon=2, coordinator="native")
    assert paper.settings == tc.Settings.paper(period=20, horizon=8, coordinator="native")
    assert (pi.name, pi.settings.period, pi.gains["gain"]) == ("pi", 20, 3)


VALUES = st.text() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.datetimes()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(VALUES, st.lists(VALUES, max_size=3))
def test_written_toml_reads_back_exactly(one, several):
    tables = {"rows": [{"a": one}, {"b": {"c": several}}], "last": one}
    assert tomllib.loads(_toml.dumps(tables)) == tables
