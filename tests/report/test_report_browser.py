"""The page in a real browser, with the network off."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone

import pytest
from report_runs import HOSTILE, hostile_results, run

from troughctl import report


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the page of some results. Any request or console message fails the test."""
    # Far from any site in these tests, so the reader's zone would show if it moved the clock.
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo")
    page, path, faults = context.new_page(), tmp_path / "report.html", []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: faults.append(line.text))
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))

    def opened(results):
        report.write_page(path, results)
        page.goto(path.as_uri())
        page.wait_for_selector(".annotation-text")
        return page

    yield opened
    context.close()
    assert not faults


def time_ranges(page):
    return page.evaluate("""Object.entries(plots._fullLayout)
        .filter(([name]) => name.startsWith("xaxis")).map(([, axis]) => axis.range)""")


def test_dragging_zooms_every_panel_and_a_double_click_goes_back(visit):
    page = visit([run(hours=1)])
    assert page.locator(".xy .scatterlayer .js-line").count() == 3
    box = page.locator(".xy .nsewdrag").bounding_box()
    left, width, middle = box["x"], box["width"], box["y"] + box["height"] / 2
    page.mouse.move(left + width / 4, middle)
    page.mouse.down()
    page.mouse.move(left + width / 2, middle, steps=3)
    page.mouse.up()
    page.wait_for_function("plots._fullLayout.xaxis.range[0] > 0")
    ranges = time_ranges(page)
    assert len(ranges) >= 9
    assert ranges == [pytest.approx([0.25, 0.5], abs=0.01)] * len(ranges)
    page.mouse.dblclick(left + width / 2, middle)
    page.wait_for_function("plots._fullLayout.xaxis.range[0] < 0.1")
    assert time_ranges(page)[-1] == pytest.approx([0, 1], abs=0.02)


def test_a_large_field_draws_bands_and_maps_on_the_site_clock(visit):
    start = datetime(2017, 4, 18, 8, tzinfo=timezone(timedelta(hours=-8)))
    page = visit([replace(run(loops=800), start=start)])
    assert page.locator(".heatmaplayer image").count() == 2
    assert page.locator(".x2y2 .js-fill").count() == 1
    assert page.locator(".xtick").first.text_content().startswith("08:00")
    first = page.evaluate("plots._fullLayout.xaxis.c2d(plots.calcdata[0][0].x)")
    assert first == "2017-04-18 08:00"


def test_hostile_names_stay_text(visit):
    page = visit(hostile_results())
    assert page.title() == page.inner_text("h1") == ", ".join(HOSTILE)
    assert page.locator("tbody th").all_inner_texts() == list(HOSTILE) * 2
    legend = page.locator(".legend .legendtext").all_text_contents()
    titles = page.locator(".annotation-text").all_text_contents()
    for row, name in enumerate(HOSTILE, 1):
        assert name in legend
        assert f"Outlet temperatures: {name}" in titles
        assert name in page.inner_text("#problems")
        assert name in page.inner_text("#notes")
        point = f"{{xval: 0, yval: 245}}, 'x{row + 1}y{row + 1}'"
        page.evaluate(f"Plotly.Fx.hover(plots, {point})")
        page.wait_for_function(
            "name => document.querySelector('.hovertext .name')?.textContent === name",
            arg=name,
            timeout=5000,
        )
    assert page.locator("img, b, a").count() == 0
    assert page.evaluate("window.hit") is None
