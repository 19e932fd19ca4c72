"""One HTML page that needs no network."""

from collections.abc import Iterable, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from string import Template

from troughctl._atomic import replacing
from troughctl._extras import MissingExtraError
from troughctl.report import failures, text
from troughctl.report.interactive import plots_html
from troughctl.report.panels import clock, panels
from troughctl.study.results.result import Result

_LEADING = 8
_MOST_VALVES = 200  # each way, to bound the page
_MOST_FAILURES, _MOST_ALARMS = 200, 20
_CAPTION = """<p>Drag across a plot to zoom, double-click to go back, and click a name to show or
hide it. Long runs and large fields are thinned for the plots, keeping highs and lows.</p>"""
_PAGE = Template("""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>$title</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 1200px;
       margin: 1.5rem auto; padding: 0 1.25rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem; margin: 0 }
h2 { font-size: 1.1rem; margin: 1.5rem 0 .25rem }
p, dt, #notes { color: #52606d; margin: 0 }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(240px, 1fr)); gap: .75rem }
dl div { background: #f2f5f8; border-radius: 6px; padding: .6rem .9rem }
dt { font-size: .85rem }
dd { font-size: 1.35rem; font-weight: 600; margin: 0 }
#problems, #sound, #no-plots { border-left: 4px solid; margin: 1rem 0; padding: .4rem .9rem }
#problems { color: #a61b1b; background: #fdf0ef; font-weight: 600; list-style: none }
#sound { color: #1c6b48; background: #eef8f2 }
h3 { font-size: 1rem; margin: .75rem 0 0 }
.valves { columns: 9.5rem; list-style: none; margin: 0; padding: 0 }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #e4e7eb; padding: .3rem .6rem; text-align: right }
td { white-space: nowrap }
thead th { color: #52606d; font-size: .85rem; font-weight: 400; vertical-align: bottom }
th:first-child { text-align: left; overflow-wrap: anywhere; min-width: 9rem }
.words th, .words td { text-align: left; white-space: normal }
.words { margin-top: .25rem }
.words tbody th { font-weight: 400 }
</style>
</head>
<body>
<h1>$title</h1>
<p>$subtitle</p>
$lead
$problems
$failures
$plots
$valves
<h2>More figures</h2>
$rest
<h2>Notes</h2>
$notes
</body>
</html>
""")


def write_page(path: str | PathLike[str], results: Sequence[Result]) -> None:
    """Write the report of one result, or of several controllers side by side.

    Without plotly, the command that installs it takes the place of the plots.
    """
    runs = text.labelled(results)
    first, alone = results[0], len(results) == 1
    figures = {name: list(text.all_figures(result).items()) for name, result in runs.items()}
    numbers = _cards if alone else _table
    problems = [
        problem if alone else f"{name}: {problem}"
        for name, result in runs.items()
        for problem in result.warnings
    ]
    controllers = first.controller if alone else f"{len(runs)} controllers"
    page = _PAGE.substitute(
        title=escape(", ".join(dict.fromkeys(result.name for result in results))),
        subtitle=escape(f"{text.extent(first)}; {controllers}"),
        lead=numbers({name: row[:_LEADING] for name, row in figures.items()}),
        rest=numbers({name: row[_LEADING:] for name, row in figures.items()}),
        problems=_list("problems", problems) if problems else _all_sound(results),
        failures="".join(
            _failures(result, None if alone else name) for name, result in runs.items()
        ),
        plots=_plots(results),
        valves="".join(
            _hand_valves(result, None if alone else name) for name, result in runs.items()
        ),
        notes=_list("notes", _notes(runs)),
    )
    with replacing(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _all_sound(results: Sequence[Result]) -> str:
    watched = all(result.summary.t_hottest is not None for result in results)
    return (
        '<p id="sound">Every step converged, no flow limit was broken, and the outlets kept their '
        f"limits.{' No oil anywhere passed the upper one.' * watched}</p>"
    )


def _failures(result: Result, name: str | None) -> str:
    """Nothing if nothing failed and nothing was named."""
    parts, whose = [], escape(f": {name}") if name else ""
    if rows := failures.failure_rows(result):
        parts += [
            f"<h2>Failures{whose}</h2>",
            _words(failures.FAILURE_HEADINGS, rows[:_MOST_FAILURES]),
        ]
        if len(rows) > _MOST_FAILURES:
            parts.append(f"<p>and {len(rows) - _MOST_FAILURES:,} more in summary.json</p>")
    if rows := failures.alarm_rows(result):
        parts.append(f"<h2>Alarms that match no failure{whose}</h2>")
        parts.append(_words(failures.ALARM_HEADINGS, rows[:_MOST_ALARMS]))
    return "".join(parts + [f"<p>{line}</p>" for line in failures.left_out(result, _MOST_ALARMS)])


def _words(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    cells = [[escape(cell) for cell in row] for row in rows]
    return _grid(headings, cells, "table words")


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
        parts.append(f'<h3>{action}</h3><ul class="valves">{_items(shown)}</ul>')
    return "".join(parts)


def _plots(results: Sequence[Result]) -> str:
    try:
        return plots_html(panels(results), clock(results)) + _CAPTION
    except MissingExtraError as error:
        return f'<p id="no-plots">There are no plots, because {escape(error.advice())}</p>'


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


def _list(identity: str, lines: Iterable[str]) -> str:
    return f'<ul id="{identity}">{_items(lines)}</ul>'


def _items(lines: Iterable[str]) -> str:
    return "".join(f"<li>{escape(line)}</li>" for line in lines)


def _cards(rows: dict[str, list[tuple[str, str]]]) -> str:
    (row,) = rows.values()
    cards = "".join(f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in row)
    return f"<dl>{cards}</dl>"


def _table(rows: dict[str, list[tuple[str, str]]]) -> str:
    headings = ["Controller", *(name for name, _ in next(iter(rows.values())))]
    cells = [[escape(label), *(value for _, value in row)] for label, row in rows.items()]
    return _grid(headings, cells, "table")


def _grid(headings: Sequence[str], rows: Sequence[Sequence[str]], style: str) -> str:
    """Of cells that are HTML already."""
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(
        f"<tr><th>{first}</th>{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>"
        for first, *rest in rows
    )
    return (
        f'<div class="{style}"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )
