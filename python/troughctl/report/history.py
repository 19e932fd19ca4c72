"""The report of what the live service kept."""

from pathlib import Path

from troughctl.decision import Status
from troughctl.report import text
from troughctl.report.marks import Clock
from troughctl.report.markup import bullets, cards, plots, word_grid, write
from troughctl.report.panels import history_panels
from troughctl.study.history.review import Review
from troughctl.study.results.problems import status_warnings

_NOTES = (
    "These are the plant's readings. A history cannot give the oil between the thermometers, the "
    "heat delivered or dumped, or what advice that was not written would have done.",
    "A blank in a plot is a time with no step, or with no trusted reading. Means, ranges and the "
    "mixed outlet are of the loops that were read.",
    "Flow and defocus are as metered, or else as the plant last accepted them from the service.",
)


def write_history_page(path: Path, review: Review) -> None:
    found, history = problems(review), review.history
    body = [
        cards(figures(review).items()),
        bullets("problems", found) if found else "",
        plots(history_panels(review), Clock(review.start, review.duration)),
        *_alarms(review),
        "<h2>Time in each mode</h2>",
        cards(
            (text.mode_name(mode).capitalize(), _hours(seconds))
            for mode, seconds in review.mode_seconds.items()
        ),
        "<h2>Notes</h2>",
        bullets("notes", [*history.warnings, *history.notes(), *_NOTES]),
    ]
    write(path, history.latest.name, extent(review), body)


def extent(review: Review) -> str:
    kinds = (day.controller.values.get("kind", "recommended") for day in review.history.days)
    return (
        f"{text.size_and_time(review.loops, review.duration, review.start)} UTC; "
        f"the service's history, with the {' and '.join(dict.fromkeys(kinds))} controller"
    )


def figures(review: Review) -> dict[str, str]:
    recorded = sum(review.mode_seconds.values())
    gaps = f", {review.gaps:,} gap{'s' * (review.gaps > 1)}" * bool(review.gaps)
    return {
        "Recorded": _hours(recorded) + gaps,
        "Writing": _hours(review.writing_seconds),
        "Outlets read": f"{int(1000 * review.outlets_read.value) / 10:g} %",
        "RMS in production": text.if_known("{:.2f} K", review.rms_error),
        "Hottest outlet": text.if_known("{:.1f} °C", review.t_peak),
        "Hottest thermometer": text.if_known("{:.1f} °C", review.t_hottest),
        "Flow off advice, advising": text.if_known(
            "{:.3f} l/s a loop", 1e3 * review.flow_off_advice.value
        ),
        "Mean step": text.if_known("{:.1f} ms", 1e3 * review.step_time.value),
    }


def problems(review: Review) -> list[str]:
    """What went wrong in the field or the controller."""
    statuses = {str(s): review.statuses[s] for s in Status if review.statuses[s]}
    found = status_warnings(statuses, review.history.count)
    if review.steps_over_limit:
        found.append(f"a thermometer read over the oil's limit in {review.steps_over_limit} steps")
    return found


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:,.2f} h"


def _alarms(review: Review) -> list[str]:
    rows = [
        (name, *(f"{at:%Y-%m-%d %H:%M:%S}" for at in (alarm.first, alarm.last)), f"{alarm.steps:,}")
        for name, alarm in review.alarms.items()
    ]
    table = word_grid(("Alarm", "First", "Last", "Steps"), rows) if rows else "<p>None.</p>"
    more = f"<p>Others were raised {review.alarms_left_out:,} times: see steps.csv.</p>"
    return ["<h2>Alarms</h2>", table, more * bool(review.alarms_left_out)]
