"""The status page: when it is written, what it says, and how it behaves in a real browser."""

import re
import threading
import time
from dataclasses import replace
from datetime import timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from moments import HOSTILE, LARGE, NOON, SMALL, blind, moment

import troughctl as tc
from troughctl.live.history.numbers import step_of
from troughctl.live.status import StatusPage
from troughctl.live.status.recent import Recent
from troughctl.report.marks import ALARM

HOUR = 3600


@pytest.fixture
def path(tmp_path):
    return tmp_path / "status.html"


def written_at(path, interval, moments):
    status, steps = StatusPage(path, SMALL, "Field", interval), []
    for n, each in enumerate(moments):
        assert status.add(each) is None
        if path.exists():
            steps.append(n)
            path.unlink()
    return steps


def test_it_is_written_every_third_step_and_at_once_on_news(path):
    moments = [moment(n, writing=n < 4, alarms=["a"] * (n > 4)) for n in range(9)]
    assert written_at(path, 30, [*moments, moment(9, mode="night")]) == [0, 3, 4, 5, 8, 9]


def test_a_fast_rehearsal_is_not_drowned(path):
    assert written_at(path, 0.2, [moment(n) for n in range(21)]) == [0, 10, 20]
    assert written_at(path, 0.2, [moment(n, alarms=[str(n)]) for n in range(11)]) == [0, 5, 10]


def test_a_banner_lasts_until_a_step_and_a_failure_is_told_until_mended(tmp_path):
    path = tmp_path / "www/status.html"
    path.parent.touch()
    status = StatusPage(path, SMALL, "Field", 30)
    assert str(path) in status.announce("Starting")
    assert [str(path) in status.add(moment(n)) for n in range(2)] == [True, True]
    path.parent.unlink()
    assert status.announce("Disconnected: <no>") is None
    assert "Disconnected: &lt;no&gt;" in path.read_text("utf-8")
    assert status.add(moment(2)) is None
    assert "Disconnected" not in path.read_text("utf-8")
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("kind", [tc.Controller, tc.PIController, tc.PlantPractice])
@pytest.mark.parametrize("plant", [SMALL, tc.Plant.andasol(6)], ids=["lumped", "as built"])
def test_any_controller_s_step_without_readings_is_shown(path, kind, plant):
    settings = [tc.Settings(coordinator="native")] * (kind is tc.Controller)
    step = blind(0, plant)
    step = replace(step, decision=kind(plant, *settings).step(step.measurement, plant.t_design))
    assert StatusPage(path, plant, "Field", 30).add(step) is None
    page = path.read_text("utf-8")
    assert "<dt>Mean outlet</dt><dd>–</dd>" in page
    assert "plant: not known" in page
    assert not re.search(r"\b(nan|inf)\b", page)


def test_impossible_readings_count_as_missing(path):
    StatusPage(path, SMALL, "Field", 30).add(moment(0, t_out=[-9999, 251, 3e38], dni=np.inf))
    figures = re.findall("<dd>(.*?)</dd>", path.read_text("utf-8"))
    assert figures[3:] == ["251.0 °C", "250.0 °C", "251.0 °C", "160.0 °C", "–"]


def test_800_loops_make_a_small_page(path):
    plant = replace(tc.Plant.andasol(800), collectors=8)
    StatusPage(path, plant, "Field", 30).add(moment(0, plant))
    page = path.read_text("utf-8")
    assert re.findall(r"<title>Loop (\d+)", page) == [str(n) for n in range(1, 801)]
    assert len(page) < 400_000


def test_the_last_hours_are_bounded_and_keep_peaks_and_gaps():
    recent = Recent()
    for n in (*range(0, 600, 2), *range(700, 800)):
        recent.add(step_of(moment(n, t_out=[250, 250, 300 if n == 750 else 250]), SMALL))
    panels, clock = recent.plots()
    band = panels[0].marks[0]
    assert clock.start + timedelta(seconds=clock.duration) == NOON + timedelta(seconds=799 * 30)
    assert 5.9 * HOUR < clock.duration <= 6 * HOUR
    assert [values.max() for _, values in band.outlines()] == [250, 300]
    recent.add(step_of(moment(0), SMALL))
    assert recent.plots()[0][0].marks[0].greatest.tolist() == [252]


@pytest.fixture
def tab(browser):
    """A phone's. An error, or a request for anything but the page, fails the test."""
    tab, faults = browser.new_page(viewport={"width": 360, "height": 700}), []
    tab.set_default_timeout(20_000)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda sent: sent.url.endswith("/status.html") or faults.append(sent.url))
    yield tab
    tab.close()
    assert not faults


def becomes(tab, state):
    tab.wait_for_selector(f"html[data-state={state}]", state="attached")
    assert tab.locator("#stale").is_visible() == (state != "live")


def test_the_map_puts_red_where_the_oil_is_too_hot_and_text_stays_text(tab, path):
    inside = np.full((181, 8), 350.0)
    inside[99, 7] = 405
    step = moment(0, LARGE, t_collectors=inside, alarms=HOSTILE, writing=False)
    StatusPage(path, LARGE, HOSTILE[2], 30).add(step)
    tab.goto(path.as_uri())
    becomes(tab, "live")
    assert tab.title() == tab.inner_text("h1") == HOSTILE[2]
    assert tab.locator("#problems li").all_inner_texts() == list(HOSTILE)
    assert tab.locator("img").count() == 0
    assert tab.locator("dd").all_inner_texts()[:2] == ["Production", "Advising"]
    red = tab.locator(f"#map path[fill='{ALARM}']").bounding_box()
    loop = tab.locator("#map rect", has_text="Loop 100:").bounding_box()
    assert red["x"] == pytest.approx(loop["x"], abs=1)
    assert red["width"] <= loop["width"]
    flows = [f"{181e3 * share * LARGE.flow_max:,.0f}" for share in (0.5, 0.6)]
    assert tab.locator("tbody td").all_inner_texts()[:4] == [*flows, "0.0", "25.0"]
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_clock_that_is_behind_does_not_pass_an_old_page_as_live(tab, path):
    StatusPage(path, SMALL, "Field", 30).add(moment(0))
    tab.clock.install(time=time.time() - 5 * HOUR)
    tab.goto(path.as_uri())
    becomes(tab, "unsure")
    with tab.expect_navigation():
        tab.clock.fast_forward(200_000)
    becomes(tab, "stale")


def test_it_follows_the_service_and_finds_its_end_on_a_clock_that_is_ahead(tab, path):
    status = StatusPage(path, SMALL, "Field", 30)
    status.add(moment(0))
    tab.clock.install(time=time.time() + 5 * HOUR)
    tab.goto(path.as_uri())
    becomes(tab, "stale")

    def wait(seconds):
        with tab.expect_navigation():
            tab.clock.fast_forward(1000 * seconds)

    status.add(moment(1, mode="night"))
    wait(11)
    becomes(tab, "live")
    assert tab.locator("dd").first.inner_text() == "Night"
    wait(100)
    becomes(tab, "live")
    wait(100)
    becomes(tab, "stale")
    assert "has not changed" in tab.inner_text("#stale")
    assert tab.title() == "STALE: Field"


def test_it_outlasts_its_web_server_in_real_time(tab, path):
    up = threading.Event()

    class Files(SimpleHTTPRequestHandler):
        def send_head(self):
            return super().send_head() if up.is_set() else self.send_error(503)

        def log_message(self, *_):
            pass

    status = StatusPage(path, SMALL, "Field", 0.2)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Files, directory=path.parent)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        up.set()
        status.add(moment(0))
        tab.goto(f"http://127.0.0.1:{server.server_port}/status.html")
        up.clear()
        becomes(tab, "stale")
        status.announce("Stopped")
        up.set()
        assert tab.inner_text("#notice") == "Stopped"
        server.shutdown()
