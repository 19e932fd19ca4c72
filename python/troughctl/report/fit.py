"""A fit for people: its tables, and a page with measured against simulated."""

from datetime import timedelta
from html import escape
from math import floor, isnan, log10
from pathlib import Path

import numpy as np

from troughctl._checks import Floats
from troughctl.report import markup
from troughctl.report.marks import INK, PALETTE, Clock, Line, Panel
from troughctl.report.thinning import thinned
from troughctl.study.fitting.days import Mask
from troughctl.study.fitting.result import Estimate, Fit

_MOST_DAYS = 400
_GAP = 3.0  # usual spacings, over which a line is broken


def parameter_rows(fit: Fit) -> list[list[str]]:
    """Headings first."""
    return [["Parameter", "Given", "Fitted", "95 % interval"]] + [
        [f"{name}, {each.unit}" if each.unit else name, *_figures(each)]
        for name, each in fit.estimates.items()
    ]


def error_rows(fit: Fit) -> list[list[str]]:
    """Headings first."""
    parts = {
        "fitted days": ~fit.held_out,
        "held-out days": fit.held_out,
        "held out, in the sun": fit.held_out & fit.sunny,
        "held out, in the dark": fit.held_out & ~fit.sunny,
    }
    return [["Outlet's RMS error, K", "Rows", "As given", "Fitted"]] + [
        [name, *_errors(fit, rows)] for name, rows in parts.items() if (rows & fit.scored).any()
    ]


def write_fit_page(path: Path, fit: Fit) -> None:
    """The plots are of the held-out days, or with none, of those fitted."""
    held = (fit.held_out & fit.scored).any()
    shown, which = (fit.held_out, "held out") if held else (~fit.held_out, "fitted")
    origin = fit.time[shown][0] if fit.start else 0.0
    start = fit.start and fit.start + timedelta(seconds=origin)
    clock = Clock(start, fit.time[shown][-1] - origin)
    body = [
        markup.bullets("problems", fit.warnings) if fit.warnings else "",
        _table(parameter_rows(fit)),
        _table(error_rows(fit)),
        f"<h2>Measured against simulated, on the days {which}</h2>",
        markup.plots(_panels(fit, shown, origin), clock),
        "<h2>Each day</h2>",
        _table(_day_rows(fit)),
        "<h2>Notes</h2>",
        markup.bullets("notes", fit.notes),
    ]
    subtitle = "The plant is driven by the logged inlet, flow and sun, and not by the outlet."
    markup.write(path, f"Fit to {fit.name}", subtitle, body)


def _figures(estimate: Estimate) -> list[str]:
    if estimate.margin is None:
        return [f"{estimate.given:,.5g}", "left as given", "not determined"]
    # To the margin's second digit, within reason.
    digits = min(max(1 - floor(log10(max(estimate.margin, 1e-9))), 0), 4)
    given, value, margin = (
        f"{x:,.{digits}f}" for x in (estimate.given, estimate.value, estimate.margin)
    )
    return [given, value, f"± {margin}"]


def _errors(fit: Fit, rows: Mask) -> list[str]:
    both = fit.rms(rows, fitted=False), fit.rms(rows)
    return [f"{(rows & fit.scored).sum():,}", *("-" if isnan(x) else f"{x:.2f}" for x in both)]


def _day_rows(fit: Fit) -> list[list[str]]:
    rows = [["Day", "Use", "Rows", "RMS as given, K", "RMS fitted, K"]]
    days = np.unique(fit._days.of_row[fit.scored])
    for day in days[:_MOST_DAYS]:
        own = fit._days.of_row == day
        use = "held out" if fit.held_out[own].any() else "fitted"
        rows.append([fit._days.names[day], use, *_errors(fit, own)])
    if len(days) > _MOST_DAYS:
        rows.append([f"and {len(days) - _MOST_DAYS:,} more", "", "", "", ""])
    return rows


def _table(rows: list[list[str]]) -> str:
    return markup.grid(
        rows[0], [[escape(cell) for cell in row] for row in rows[1:]], "table narrow"
    )


def _panels(fit: Fit, shown: Mask, origin: float) -> list[Panel]:
    time, signals = fit.time[shown] - origin, fit._signals
    gaps = np.flatnonzero(np.diff(time) > _GAP * np.median(np.diff(fit.time))) + 1

    def line(name: str, colour: str, values: Floats, *, hidden: bool = False) -> Line:
        broken = np.insert(time, gaps, time[gaps - 1]), np.insert(values[shown], gaps, np.nan)
        return Line(name, colour, *broken, hidden=hidden)

    blue, orange, green, red, purple, _, yellow, *_ = PALETTE
    temperatures = (
        line("measured outlet", INK, fit.measured),
        line("fitted plant", orange, fit.simulated),
        line("plant as given", purple, fit.unfitted, hidden=True),
        line("inlet", blue, signals["t_in"]),
    )
    error = np.where(fit.scored, fit.simulated - fit.measured, np.nan)
    unit, scale = ("kg/s", 1) if fit._by_mass else ("l/s", 1e3)
    flow = np.where(np.isnan(fit.simulated), np.nan, scale * signals["flow"])
    return thinned(
        [
            Panel("Temperatures", "°C", 280, temperatures),
            Panel("Fitted minus measured outlet", "K", 130, (line("error", red, error),)),
            Panel("Flow of a loop", unit, 100, (line("flow", green, flow),)),
            Panel("DNI", "W/m²", 100, (line("DNI", yellow, signals["dni"]),)),
        ]
    )
