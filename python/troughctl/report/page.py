"""One HTML page that needs no network."""

from collections.abc import Iterable, Sequence
from html import escape
from os import PathLike
from pathlib import Path

from troughctl.report import failures, text
from troughctl.report.markup import bullets, cards, grid, items, plots, word_grid, write
from troughctl.report.panels import clock, panels
from troughctl.study.results.result import Result

_LEADING = 8
_MOST_VALVES = 200  # each way, to bound the page
_MOST_FAILURES, _MOST_ALARMS = 200, 20


def write_page(path: str | PathLike[str], results: Sequence[Result]) -> None:
    """Write the report of one result, or of several controllers side by side.

    Without plotly, the command that installs it takes the place of the plots.
    """
    runs = text.labelled(results)
    first, alone = results[0], len(results) == 1
    modes = text.have_modes(result.summary for result in results)
    figures = {name: list(text.all_figures(result, modes).items()) for name, result in runs.items()}
    numbers = _cards if alone else _table
    problems = [
        problem if alone else f"{name}: {problem}"
        for name, result in runs.items()
        for problem in result.warnings
    ]
    controllers = first.controller if alone else f"{len(runs)} controllers"
    body = [
        numbers({name: row[:_LEADING] for name, row in figures.items()}),
        bullets("problems", problems) if problems else _all_sound(results),
        *(_failures(result, None if alone else name) for name, result in runs.items()),
        plots(panels(results), clock(results)),
        *(_hand_valves(result, None if alone else name) for name, result in runs.items()),
        "<h2>More figures</h2>",
        numbers({name: row[_LEADING:] for name, row in figures.items()}),
        "<h2>Notes</h2>",
        bullets("notes", _notes(runs)),
    ]
    title = ", ".join(dict.fromkeys(result.name for result in results))
    write(Path(path), title, f"{text.extent(first)}; {controllers}", body)


def _all_sound(results: Sequence[Result]) -> str:
    watched = all(result.summary.t_hottest is not None for result in results)
    when = " in production" * text.have_modes(result.summary for result in results)
    return (
        '<p id="sound">Every step converged, no flow limit was broken, and the outlets kept their '
        f"limits{when}.{' No oil anywhere passed the upper one.' * watched}</p>"
    )


def _failures(result: Result, name: str | None) -> str:
    """Nothing if nothing failed and nothing was named."""
    parts, whose = [], escape(f": {name}") if name else ""
    if rows := failures.failure_rows(result):
        parts += [
            f"<h2>Failures{whose}</h2>",
            word_grid(failures.FAILURE_HEADINGS, rows[:_MOST_FAILURES]),
        ]
        if len(rows) > _MOST_FAILURES:
            parts.append(f"<p>and {len(rows) - _MOST_FAILURES:,} more in summary.json</p>")
    if rows := failures.alarm_rows(result):
        parts.append(f"<h2>Alarms that match no failure{whose}</h2>")
        parts.append(word_grid(failures.ALARM_HEADINGS, rows[:_MOST_ALARMS]))
    return "".join(parts + [f"<p>{line}</p>" for line in failures.left_out(result, _MOST_ALARMS)])


def _hand_valves(result: Result, name: str | None) -> str:
    """Nothing without subfields, or from a controller that gives no such advice."""
    if not any(result.summary.trim):
        return ""
    parts = [
        f"<h2>Hand valves{escape(f': {name}') if name else ''}</h2>",
        "<p>The change in each loop's flow that would even out its subfield, as last advised. "
        f"Loops within {100 * text.LEAST_TRIM:g} % are left out.</p>",
    ]
    for action, lines in text.hand_valves(result.summary).items():
        shown = lines[:_MOST_VALVES] or ["none"]
        if len(lines) > _MOST_VALVES:
            shown.append(f"and {len(lines) - _MOST_VALVES:,} more")
        parts.append(f'<h3>{action}</h3><ul class="valves">{items(shown)}</ul>')
    return "".join(parts)


def _notes(runs: dict[str, Result]) -> Iterable[str]:
    results = runs.values()
    notes = [note for result in results for note in result.notes]
    if len(runs) > 1:
        notes += [f"{name}: {result.controller}" for name, result in runs.items()]
    notes += [
        "Made with " + ", ".join(f"{name} {version}" for name, version in result.versions.items())
        for result in results
    ]
    return dict.fromkeys(notes)


def _cards(rows: dict[str, list[tuple[str, str]]]) -> str:
    (row,) = rows.values()
    return cards(row)


def _table(rows: dict[str, list[tuple[str, str]]]) -> str:
    headings = ["Controller", *(name for name, _ in next(iter(rows.values())))]
    cells = [[escape(label), *(value for _, value in row)] for label, row in rows.items()]
    return grid(headings, cells, "table")
