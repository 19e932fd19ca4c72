import sys
from dataclasses import fields, replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from PIL import Image
from report_runs import OVERHEATED, hostile_results, run

from troughctl import report
from troughctl.report import thinning
from troughctl.report.figures import draw
from troughctl.report.marks import Band, HeatMap, Line, Panel, Scale
from troughctl.report.panels import clock, panels
from troughctl.study.results import trace as trace_module


def by_title(results):
    return {panel.title.split(" (")[0]: panel.marks for panel in panels(results)}


def page_of(results, folder):
    report.write_page(folder / "report.html", results)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_panels_show_the_run_in_their_stated_units():
    result = run()
    shown, steps = by_title([result]), result.frame()
    clusters = steps.filter(regex="^cluster_") + 1
    for title, mark, expected in (
        ("Direct normal irradiance", 2, steps["dni_3_W_m2"]),
        ("Outlet temperatures", 2, steps["t_out_3_degC"]),
        ("Mixed outlet", 0, steps["t_mixed_degC"]),
        ("Hottest oil anywhere", 0, steps["t_hottest_degC"]),
        ("Flow through each loop", 2, 1e3 * steps["flow_3_m3_s"]),
        ("Total flow", 0, 1e3 * steps.filter(regex=r"^flow_\d").sum(axis=1)),
        ("Number of clusters", 0, clusters.nunique(axis=1)),
        ("Clusters", 0, clusters.T),
        ("ALADIN iterations", 0, steps["iterations"]),
        ("Solve time", 0, 1e3 * steps["step_time_s"]),
    ):
        rounding = 6e-3 if title == "Solve time" else 1e-6  # of the CSV file
        np.testing.assert_allclose(shown[title][mark].values, expected, rounding, err_msg=title)


def test_hidden_dirt_shows_as_soiling_of_the_right_loop(tmp_path):
    result = run(controller="recommended", soiling=[0, 0.08, 0], hours=1)
    last = [line.values[-1] for line in by_title([result])["Estimated soiling"]]
    np.testing.assert_allclose(last, [0, 8, 0], atol=0.3)
    assert "%, loop 2</dd>" in page_of([result], tmp_path)


def test_a_large_field_shows_bands_and_a_heat_map():
    result = run(loops=800)
    shown = by_title([result])
    band, mean, *_ = shown["Outlet temperatures"]
    outlets = result.frame().filter(regex="^t_out_").to_numpy()
    np.testing.assert_allclose(
        [band.least, mean.values, band.greatest],
        [outlets.min(1), outlets.mean(1), outlets.max(1)],
        1e-6,
    )
    (errors,) = shown["Outlet less reference"]
    assert errors.values.shape == (100, len(outlets))
    assert errors.values.min() == pytest.approx(outlets.min() - 250, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_thinning_keeps_the_extremes_and_the_ends(monkeypatch, seed):
    monkeypatch.setattr(thinning, "MAX_POINTS", 90)
    monkeypatch.setattr(thinning, "MAX_CELLS", 1000)
    rng = np.random.default_rng(seed)
    steps, loops = rng.integers(1, 700, 2)
    edges, values = np.arange(steps + 1.0), rng.normal(size=(loops, steps))
    marks = (
        Line("", "", edges[:-1], values[0]),
        Band("", "", edges[:-1], values.min(0), values.max(0)),
        HeatMap(edges, np.arange(loops + 1.0), values, Scale((), -1, 1, "K")),
    )
    line, band, heat_map = thinning.thinned([Panel("", "", 1, marks)])[0].marks
    assert len(line.time) + 2 * len(band.time) <= 90
    assert (line.values.min(), line.values.max()) == (values[0].min(), values[0].max())
    assert (band.least.min(), band.greatest.max()) == (values.min(), values.max())
    assert line.time[-1] == band.time[-1] == steps - 1
    assert heat_map.values.size <= 1000
    assert heat_map.values.shape == (len(heat_map.loops) - 1, len(heat_map.time) - 1)
    assert np.abs(heat_map.values).max() == np.abs(values).max()


def fullest(loops):
    """A year whose trace is as large and as restless as a trace can be."""
    result, rng = run(loops=loops, hours=1 / 60), np.random.default_rng(0)
    points, year = min(trace_module.MAX_POINTS, trace_module.MAX_VALUES // loops), 365 * 86400.0
    signals = {
        item.name: rng.uniform(0.1, 0.5, (points, *signal.shape[1:]))
        for item in fields(result.trace)
        if np.ndim(signal := getattr(result.trace, item.name)) and signal.dtype == float
    }
    signals["time"] = np.linspace(0, year, points, endpoint=False)
    signals["labels"] = rng.integers(0, 5, (points, loops))
    signals["mode"] = np.where(np.arange(points) * 80 // points % 2, "night", "production")
    return replace(
        result,
        trace=replace(result.trace, **signals),
        summary=replace(result.summary, duration=year),
        start=datetime(2021, 1, 1),
    )


@pytest.mark.parametrize(("loops", "rows"), [(10, 1), (800, 1), (800, 7)])
def test_a_page_of_a_year_stays_under_10_mb(tmp_path, loops, rows):
    assert len(page_of([fullest(loops)] * rows, tmp_path).encode()) < 10e6


def test_what_went_wrong_comes_before_the_plots(tmp_path):
    lead = page_of([run(OVERHEATED)], tmp_path).partition('id="plots"')[0]
    assert "the hottest oil passed its 305 °C limit by 15.0 K" in lead
    assert "Every step converged" not in lead


def test_hot_oil_in_mid_loop_is_a_problem_though_the_outlets_are_cool():
    result = run({"simulation": {"t_in": 330.0}}, plant="acurex-tube", hours=1 / 120)
    assert result.summary.max_excess == 0
    assert any(line.startswith("the hottest oil passed its 305") for line in result.warnings)


def test_the_page_lists_the_hand_valves_that_are_off_the_furthest_first(tmp_path):
    result = run(loops=4)
    assert "Hand valves" not in page_of([result], tmp_path)
    advised = replace(result, summary=replace(result.summary, trim=(0.03, -0.12, 0.004, 0.086)))
    opened, closed = page_of([advised], tmp_path).partition("<h3>Open")[2].split("<h3>Close")
    assert "<li>loop 4: +8.6 %</li><li>loop 1: +3.0 %</li></ul>" in opened
    assert "<li>loop 2: -12.0 %</li></ul>" in closed
    assert page_of([advised, result], tmp_path).count("<h2>Hand valves: 1. MPC</h2>") == 1


def test_a_cold_outlet_is_a_problem(tmp_path):
    page = page_of([run({"simulation": {"t_out": 200.0}})], tmp_path)
    assert "an outlet fell to 200.0 °C, below its 220 °C lower limit" in page


def test_a_starved_pump_is_a_problem_and_its_axis_ignores_rounding(tmp_path):
    result = run(flow_limit=1e-3)
    assert "the pump was at its limit for at least 95 %" in page_of([result], tmp_path)
    (total,) = (panel for panel in panels([result]) if panel.title == "Total flow")
    assert total.span == pytest.approx((0.9, 1.1))


def test_without_plotly_the_page_has_numbers_problems_and_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    result = run(OVERHEATED)
    page = page_of([result], tmp_path)
    assert f"{result.summary.cumulative_cost:,.1f}" in page
    assert "passed its 305 °C limit" in page
    assert "-m pip install" in page
    assert "<script" not in page


def test_results_with_one_label_are_all_shown():
    assert {"Outlet temperatures: 1. MPC", "Outlet temperatures: 2. MPC"} < set(
        by_title([run()] * 2)
    )


@pytest.mark.parametrize("write", [report.write_page, report.write_figures])
def test_misuse_is_named_and_spares_the_earlier_file(tmp_path, write):
    (path := tmp_path / "earlier.png").write_text("earlier")
    for wrong in ([], run(), ["results"]):
        with pytest.raises(ValueError, match="results must be a list"):
            write(path, wrong)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_figure_takes_its_format_from_its_suffix(tmp_path):
    report.write_figures(tmp_path / "names.PNG", hostile_results()[-2:])
    with Image.open(tmp_path / "names.PNG") as image:
        assert (image.format, image.width) == ("PNG", 1440)
    report.write_figures(
        str(tmp_path / "new" / "one.pdf"), [run(loops=1, max_clusters=1, hours=1 / 120)]
    )
    pdf = (tmp_path / "new" / "one.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    with pytest.raises(ValueError, match=r"figure\.jpg.*\.png or \.pdf"):
        report.write_figures(tmp_path / "figure.jpg", [run()])


def test_a_figure_draws_the_run_on_the_site_clock():
    start = datetime(2017, 4, 18, 8, tzinfo=timezone(timedelta(hours=-8)))
    results = [replace(run(), start=start)]
    figure = draw(panels(results), clock(results))
    time, outlet = figure.axes[1].lines[2].get_data()
    np.testing.assert_allclose(outlet, results[0].frame()["t_out_3_degC"], 1e-6)
    assert time[2] == np.datetime64("2017-04-18T08:01")
    assert figure.axes[-1].get_xlabel() == "time, UTC-08:00"
