"""Results in words and tables, for the terminal and the page alike."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from statistics import fmean

import numpy as np

from troughctl._checks import Floats
from troughctl.operation import Mode
from troughctl.simulation import Summary
from troughctl.study.comparison import are_paper_rows
from troughctl.study.results.result import Result

LEAST_TRIM = 0.01
"""Share of a loop's flow that is worth a walk to its hand valve."""
_COMPARED = {
    "Cumulative cost": "cost",
    "RMS error": "RMS",
    "Mixed outlet RMS": "mixed RMS",
    "Largest error": "max error",
    "Heat delivered": "delivered",
    "Heat dumped": "dumped",
    "Hottest oil": "hottest oil",
    "Mean step": "step",
}
_COMPARED_WITH_MODES = {
    "Heat delivered": "delivered",
    "Useful heat": "useful",
    "Heat dumped": "dumped",
    "Delivery starts": "delivery starts",
    "RMS in production": "RMS producing",
    "Hottest oil": "hottest oil",
    "Pumping": "pumping",
    "Mean step": "step",
}


def labelled(results: Sequence[Result]) -> dict[str, Result]:
    """Each result under its label, numbered where labels repeat."""
    if not (
        isinstance(results, Sequence) and results and all(isinstance(r, Result) for r in results)
    ):
        raise ValueError("results must be a list of one or more Result, such as [result]")
    labels = [result.label for result in results]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, results, strict=True))


def extent(result: Result) -> str:
    """How large and how long a run is, and when."""
    return size_and_time(result.loops, result.summary.duration, result.start)


def size_and_time(loops: int, duration: float, start: datetime | None) -> str:
    hours = duration / 3600
    length = f"{hours:.3g} h" if hours <= 72 else f"{hours / 24:.4g} days"
    since = f" from {start:%Y-%m-%d %H:%M}" if start else ""
    return f"{loops} loop{'s' * (loops > 1)}, {length}{since}"


def soiling(told_efficiency: Sequence[float], estimated_efficiency: Floats) -> Floats:
    """Share of the light lost beyond what the controller was told. Loops are the last axis."""
    told = np.array(told_efficiency)
    lost = told - estimated_efficiency
    return lost / np.where(told > 0, told, np.inf)


def all_figures(result: Result, modes: bool = False) -> dict[str, str]:
    """The headline, then what only a page has room for."""
    summary = result.summary
    dirt = soiling(result.efficiency, np.array(summary.efficiency))
    dirtiest = f"{100 * dirt.max():.1f} %, loop {dirt.argmax() + 1}"
    return headline(summary, modes, result.start) | {
        "Worst soiling": dirtiest if dirt.max() >= 5e-4 else "–",
        "Mean / most iterations": f"{summary.mean_iterations:.2f} / {summary.max_iterations}",
    }


def have_modes(summaries: Iterable[Summary]) -> bool:
    """Whether any is of a whole plant, or of a field that did more than produce."""
    return any(
        summary.heat_lost is not None or set(summary.mode_seconds or ()) - {Mode.PRODUCTION}
        for summary in summaries
    )


def mode_name(mode: str) -> str:
    return mode.replace("freeze_", "freeze ").replace("_", "-")


def headline(
    summary: Summary, modes: bool = False, start: datetime | None = None
) -> dict[str, str]:
    """The few figures that matter. With `modes`, errors over the whole run would not."""
    delivered = summary.heat if summary.heat_delivered is None else summary.heat_delivered
    usual = {
        "Cumulative cost": f"{summary.cumulative_cost:,.1f}",
        "RMS error": if_known("{:.2f} K", summary.rms_error),
        "Mixed outlet RMS": if_known("{:.2f} K", summary.mixed_rms_error),
        "Largest error": f"{summary.max_error:.2f} K",
        "Hottest outlet": f"{summary.t_peak:.1f} °C",
        "Hottest oil": if_known("{:.1f} °C", summary.t_hottest),
        "Heat delivered": _energy(delivered),
        "Heat dumped": _energy(summary.heat_dumped),
        "Valve travel": f"{summary.valve_travel:,.1f} strokes",
        "Loops per cluster": f"{summary.mean_cluster_size:.2f}",
        "Mean efficiency": f"{fmean(summary.efficiency):.3f}",
        "Mean step": f"{summary.step_time * 1e3:.3f} ms",
    }
    if not modes:
        return usual
    seconds = summary.mode_seconds or {Mode.PRODUCTION: summary.duration}
    return {
        "Heat delivered": usual["Heat delivered"],
        "Useful heat": _energy(summary.heat_useful),
        "Heat dumped": usual["Heat dumped"],
        "Delivery starts": _moment(summary.delivery_start, start),
        "RMS in production": if_known("{:.2f} K", summary.production_rms_error),
        "Max in production": if_known("{:.2f} K", summary.production_max_error),
        "Hottest oil": usual["Hottest oil"],
        "Freeze heating": _energy(summary.heat_freeze),
        "Heat lost": _energy(summary.heat_lost),
        "Pumping": _energy(summary.pump_energy, 2),
        **{mode_name(mode).capitalize(): f"{seconds.get(mode, 0) / 3600:,.2f} h" for mode in Mode},
        **{name: usual[name] for name in ("Valve travel", "Mean efficiency", "Mean step")},
    }


def _energy(joules: float | None, decimals: int = 1) -> str:
    return "–" if joules is None else f"{joules / 3.6e9:,.{decimals}f} MWh"


def _moment(seconds: float | None, start: datetime | None) -> str:
    if seconds is None:
        return "never"
    if start is None or seconds >= 86400:
        return f"after {seconds / 3600:,.2f} h"
    return f"{start + timedelta(seconds=seconds):%H:%M}"


def if_known(style: str, figure: float | None) -> str:
    return "–" if figure is None or np.isnan(figure) else style.format(figure)


def hand_valves(summary: Summary) -> dict[str, list[str]]:
    """Those to open and those to close, the furthest off first, each with its change of flow."""
    trim = np.array(summary.trim)
    loops = [loop for loop in np.argsort(-np.abs(trim)) if abs(trim[loop]) >= LEAST_TRIM]
    return {
        action: [
            f"loop {loop + 1}: {100 * trim[loop]:+.1f} %" for loop in loops if sign * trim[loop] > 0
        ]
        for action, sign in (("Open", 1), ("Close", -1))
    }


def comparison_table(summaries: Mapping[str, Summary], start: datetime | None = None) -> str:
    """One aligned row per controller."""
    modes = have_modes(summaries.values())
    if are_paper_rows(summaries) and not modes:
        return _paper_table(summaries)
    columns = _COMPARED_WITH_MODES if modes else _COMPARED
    rows = [["controller", *columns.values()]]
    for name, summary in summaries.items():
        figures = headline(summary, modes, start)
        rows.append([name, *(figures[figure] for figure in columns)])
    return aligned(rows)


def _paper_table(summaries: Mapping[str, Summary]) -> str:
    """The paper's columns. Times are means per step."""
    rows = [
        ["controller", "cost", "max error", "loops per", "iterations"],
        ["", "", "K", "cluster", "mean"],
    ]
    rows[0] += ["local", "sens.", "QP", "sum", "step"]
    rows[1] += ["ms"] * 5
    for name, run in summaries.items():
        phases = [run.local_time, run.sensitivity_time, run.qp_time]
        figures = [run.max_error, run.mean_cluster_size, run.mean_iterations]
        rows.append(
            [name, f"{run.cumulative_cost:,.1f}"]
            + [f"{figure:.2f}" for figure in figures]
            + [f"{time * 1e3:.3f}" for time in (*phases, sum(phases), run.step_time)]
        )
    return aligned(rows)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows in columns: the first to the left, the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
