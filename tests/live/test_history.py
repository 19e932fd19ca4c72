"""The history on disk, read back by pandas and by our own reader."""

import csv
import errno
import shutil
import tomllib
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from moments import HOSTILE, LARGE, NOON, SMALL, blind, history, moment, store

import troughctl as tc
from troughctl.study.history.reading import StoredHistory

DAY = "2026-06-21"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def numbers(*paths):
    """Of the steps that are read back, by the first loop's outlet."""
    steps = StoredHistory(paths).steps()
    return [round(100 * (step.loops["t_out"][0] - 250)) for _, step in steps]


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_pandas_finds_readings_advice_and_collectors_under_their_names(tmp_path):
    turned = np.zeros((181, 8))
    turned[1, 7] = 0.4
    sun = {"dni": (), "pyrheliometers": [810, np.nan, 790, 500]}
    second = moment(1, LARGE, writing=False, alarms=["a", "b"], collector_defocus=turned, **sun)
    day = store(tmp_path, [moment(0, LARGE), second, blind(2, LARGE)], LARGE) / DAY
    steps = pd.read_csv(day / "steps.csv", parse_dates=["time_utc"])
    row = steps.iloc[1]
    assert row["time_utc"] == NOON + timedelta(seconds=30)
    words = row[["mode", "status", "writing", "alarms", "format"]].tolist()
    assert words == ["production", "converged", "no", "a | b", 1]
    titles = ["t_out_3_degC", "t_in_degC", "dni_W_m2", "defocus_2", "advised_defocus_181"]
    assert row[titles].tolist() == [393.01, 301, 790, 0.05, 0.25]
    flows = row[["flow_181_m3_s", "advised_flow_1_m3_s"]].tolist()
    assert flows == pytest.approx([0.5 * LARGE.flow_max, 0.6 * LARGE.flow_max], rel=1e-4)
    assert steps.filter(regex=r"^(t_out|t_in|flow|dni)_").iloc[2].isna().all()
    assert pd.read_csv(day / "t_collectors.csv")["t_2_8_degC"].tolist() == [382, 382.01]
    assert pd.read_csv(day / "collector_defocus.csv")["defocus_2_8"].tolist() == [0.4]
    assert pd.read_csv(day / "pyrheliometers.csv")["dni_4_W_m2"].tolist() == [500]
    about = tomllib.loads((day / "history.toml").read_text("utf-8"))
    assert (about["version"], about["period"], about["name"]) == (1, 30, "Test field")
    assert StoredHistory([tmp_path]).latest.plant == LARGE


def test_text_is_no_formula_under_either_separator_and_comes_back(tmp_path):
    store(tmp_path, [moment(0, alarms=[*HOSTILE, "two\nlines\0"])])
    _, line = (tmp_path / DAY / "steps.csv").read_text("utf-8").splitlines()
    for separator in ",;":
        (cells,) = csv.reader([line], delimiter=separator)
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    ((_, step),) = StoredHistory([tmp_path]).steps()
    assert step.alarms == (*HOSTILE, "two lines")


def test_a_restart_goes_on_in_its_day_and_midnight_begins_another(tmp_path):
    late = NOON + timedelta(hours=12, seconds=-120)
    store(tmp_path, [moment(n, start=late) for n in (0, 1)])
    store(tmp_path, [moment(n, start=late) for n in (3, 4, 5)])
    assert names(tmp_path) == [DAY, "2026-06-22"]
    assert (numbers(tmp_path / DAY), numbers(tmp_path)) == ([0, 1, 3], [0, 1, 3, 4, 5])


@pytest.mark.parametrize("zeros", [0, 70_000])
def test_a_line_cut_anywhere_is_never_read_and_is_mended_by_a_restart(tmp_path, zeros):
    table = store(tmp_path, [moment(n, alarms=["x,1", "y"]) for n in (0, 1)]) / DAY / "steps.csv"
    whole = table.read_bytes()
    last = whole.rindex(b"2026")
    for cut in (last + 5, whole.rindex(b"x,1") + 3, len(whole) - 40, len(whole) - 2):
        table.write_bytes(whole[:cut] + bytes(zeros))
        assert numbers(tmp_path) == [0]
        assert "from line 3" in StoredHistory([tmp_path]).warnings[0]
        store(tmp_path, [moment(2)])
        assert pd.read_csv(table)["t_out_1_degC"].tolist() == [250, 250.02]


@pytest.mark.parametrize(("kept", "expected"), [(0, [1]), (50, [1]), (-1, [0, 1])])
def test_a_cut_header_or_a_lost_last_newline_is_mended(tmp_path, kept, expected):
    table = store(tmp_path, [moment(0)]) / DAY / "steps.csv"
    table.write_bytes(table.read_bytes()[:kept])
    assert numbers(store(tmp_path, [moment(1)])) == expected


@pytest.mark.parametrize("restarted", [False, True])
def test_a_clock_set_back_loses_nothing_and_the_later_steps_stand(tmp_path, restarted):
    before = [moment(n) for n in range(20)]
    after = [moment(n, start=NOON - timedelta(minutes=5)) for n in range(20, 23)]
    for moments in [before, after] if restarted else [before + after]:
        store(tmp_path, moments)
    assert numbers(tmp_path / DAY) == list(range(20))
    assert numbers(tmp_path / f"{DAY}.2") == [20, 21, 22]
    # They stand at steps 10 to 12, with five left out on each side.
    assert numbers(tmp_path) == [0, 1, 2, 3, 4, 20, 21, 22, 18, 19]
    assert "13 steps were left out" in StoredHistory([tmp_path]).warnings[0]


def test_another_plant_or_a_saved_table_begins_a_folder(tmp_path):
    wider = tc.Plant.acurex(5)
    store(tmp_path, [moment(0)])
    kept = history(tmp_path, wider)
    kept.add(moment(1, wider))
    table = tmp_path / f"{DAY}.2/steps.csv"
    table.write_bytes(b"\xef\xbb\xbf" + table.read_bytes().replace(b",", b";"))
    kept.add(moment(2, wider))
    assert names(tmp_path) == [DAY, f"{DAY}.2", f"{DAY}.3"]
    outlets = [step.loops["t_out"][-1] for _, step in StoredHistory([tmp_path]).steps()]
    assert outlets == [252, 254.01, 254.02]


def test_the_cap_takes_what_was_written_first_and_nothing_of_others(tmp_path):
    wrong = NOON + timedelta(days=9999)
    store(tmp_path, [moment(0, start=wrong)])
    (first,) = tmp_path.iterdir()
    (tmp_path / "2020-01-01").mkdir()
    theirs = [first / "notes.txt", tmp_path / "2020-01-01/steps.csv", tmp_path / "a.csv"]
    for path in theirs:
        path.touch()
    for day in range(12):
        store(tmp_path, [moment(day, start=NOON + timedelta(days=day))], limit=10_000)
        assert size(tmp_path) <= 10_000
    assert size(tmp_path) > 8000
    assert all(path.exists() for path in theirs)
    assert names(first) == ["notes.txt"]
    assert (read := numbers(tmp_path)) == list(range(12 - len(read), 12))


def test_the_cap_holds_when_one_day_passes_it_and_says_so(tmp_path):
    kept, said = history(tmp_path, limit=20_000), set()
    for n in range(100):
        said.add(kept.add(moment(n)))
        assert size(tmp_path) <= 20_000
    (words,) = said - {None}
    assert "0.02 MB holds less than a day" in words
    assert (read := numbers(tmp_path)) == list(range(100 - len(read), 100))
    assert len(read) > 40
    assert "over the limit" in history(tmp_path, limit=100).add(moment(200))
    assert numbers(tmp_path) == read


def test_a_full_disk_or_a_lost_folder_costs_only_its_steps(tmp_path, monkeypatch):
    kept, real = history(tmp_path / "h"), Path.open

    def full(path, mode="r", *args, **keywords):
        if mode != "ab":
            return real(path, mode, *args, **keywords)
        with real(path, mode) as file:
            file.write(b"2026-06")
        raise OSError(errno.ENOSPC, "No space left on device")

    assert kept.add(moment(0)) is None
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        assert kept.add(moment(1)) == f"{tmp_path / 'h'}: No space left on device"
    assert kept.add(moment(2)) is None
    assert pd.read_csv(tmp_path / "h" / DAY / "steps.csv")["t_out_1_degC"].tolist() == [250, 250.02]
    shutil.rmtree(tmp_path / "h")
    (tmp_path / "h").touch()
    assert str(tmp_path / "h") in kept.add(moment(3))
    (tmp_path / "h").unlink()
    assert kept.add(moment(4)) is None
    assert numbers(tmp_path / "h") == [4]


def test_a_table_saved_with_decimal_commas_reads_the_same(tmp_path):
    table = store(tmp_path, [moment(n, alarms=["é; 1"]) for n in range(3)]) / DAY / "steps.csv"
    frame = pd.read_csv(table)
    frame.iloc[:, ::-1].to_csv(table, sep=";", decimal=",", encoding="utf-16", index=False)
    steps = [step for _, step in StoredHistory([table]).steps()]
    assert [step.loops["t_out"][2] for step in steps] == [252, 252.01, 252.02]
    assert steps[2].loops["flow"].tolist() == [SMALL.flow_max / 2] * 3
    assert steps[2].alarms == ("é; 1",)
    frame.to_csv(table, encoding="cp850", index=False)
    assert "is not in UTF-8" in StoredHistory([table]).warnings[0]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("steps.csv", "2026-06-21T12:00:30.000Z", "06/07/2026 12:00", "line 3: '06/07/2026 12:00'"),
        ("steps.csv", "12:00:30.000Z", "12:00", "line 3: its time is not after"),
        ("steps.csv", "t_out_2_degC", "mine", "no columns named t_out_2_degC"),
        ("steps.csv", "251.01", "hot", "line 3: 'hot' under 't_out_2_degC'"),
        ("history.toml", "version = 1", "version = 2", "reads version 1, not 2"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, file, old, new, cause):
    path = store(tmp_path, [moment(0), moment(1)]) / DAY / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=f"{file}.*{cause}"):
        numbers(tmp_path)
