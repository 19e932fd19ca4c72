"""Each panel of a report, described once for the page and for the figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from troughctl._checks import Floats
from troughctl.operation import Mode
from troughctl.report import marks, text
from troughctl.report.marks import ALARM, INK, PALETTE, Band, HeatMap, Line, Mark, Panel, Scale
from troughctl.report.spells import mode_spells
from troughctl.report.thinning import thinned
from troughctl.study.results.result import Result

MAX_LINES = len(PALETTE)
_NEAR_LIMIT = 15.0  # K
_COLDEST_ON_SCALE = 20.0  # K below the reference; a cold dawn would wash out the day
_MAX_NAME = 48
MAX_MOMENTS = 40
_FLAT = 45
"""The height of a panel in which nothing happens."""
_COLD_TO_HOT = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
_CLEAN_TO_DIRTY = ("#fbf8f1", "#dfb15b", "#6b3a0c")

Signal = Callable[[Result], Floats]


@dataclass(frozen=True)
class _Run:
    result: Result
    name: str
    colour: str
    alone: bool

    @property
    def banded(self) -> bool:
        return not self.alone or self.result.loops > MAX_LINES

    @property
    def spells(self) -> tuple[marks.Spell, ...]:
        trace = self.result.trace
        return mode_spells(trace.time, trace.mode, self.result.summary.duration)

    def title(self, subject: str) -> str:
        return subject if self.alone else f"{subject}: {self.name}"

    def line(self, values: Floats, name: str, *, stepped: bool = False) -> Line:
        time = self.result.trace.time
        if self.alone:
            return Line(name, marks.MUTED, time, values, stepped=stepped, guide=True)
        return Line(self.name, self.colour, time, values, stepped=stepped)

    def loops(self, values: Floats) -> list[Mark]:
        """A line for each of a few loops, or else their range and mean."""
        time = self.result.trace.time
        if not self.banded:
            # The last line covers the others where loops agree, so it gets the strongest colour.
            return [
                Line(f"loop {loop + 1}", PALETTE[values.shape[1] - 1 - loop], time, series)
                for loop, series in enumerate(values.T)
            ]
        names = ("range of loops", "mean of loops") if self.alone else (self.name, self.name)
        return [
            Band(names[0], self.colour, time, values.min(axis=1), values.max(axis=1)),
            Line(names[1], self.colour, time, values.mean(axis=1)),
        ]

    def guide(
        self,
        name: str,
        values: Floats | float,
        colour: str = ALARM,
        style: Literal["dash", "dot"] = "dot",
        *,
        hidden: bool = False,
    ) -> Line:
        time = self.result.trace.time
        held = np.broadcast_to(values, time.shape)
        corners = np.unique([0, *np.flatnonzero(np.diff(held)) + 1, len(time) - 1])
        return Line(
            name, colour, time[corners], held[corners], style, True, guide=True, hidden=hidden
        )

    def heat_map(self, subject: str, values: Floats, scale: Scale) -> Panel:
        result = self.result
        time = np.append(result.trace.time, result.summary.duration)
        drawn = HeatMap(
            time, np.linspace(0.5, result.loops + 0.5, result.loops + 1), values.T, scale
        )
        height = 130 if self.alone else 70
        return Panel(self.title(subject), "loop", height, (drawn,), (0.5, result.loops + 0.5))


def clock(results: Sequence[Result]) -> marks.Clock:
    """The time axis of `panels`."""
    return marks.Clock(results[0].start, max(result.summary.duration for result in results))


def panels(results: Sequence[Result]) -> list[Panel]:
    """From top to bottom, and of a bounded size whatever the runs' length and loops."""
    runs = [
        _Run(result, _shortened(name), PALETTE[i % len(PALETTE)], len(results) == 1)
        for i, (name, result) in enumerate(text.labelled(results).items())
    ]
    sections = (
        _sun,
        _outlets,
        _whole_field,
        _whole_plant,
        _errors,
        _flows,
        _clusters,
        _defocus,
        _soiling,
        _effort,
    )
    moments = _moments(runs)
    drawn = (panel for section in sections for panel in section(runs))
    if len(runs) == 1:
        spells = runs[0].spells
        drawn = (replace(panel, spells=spells) for panel in drawn)
    return thinned([replace(_steadied(panel), moments=moments) for panel in drawn])


def _moments(runs: list[_Run]) -> tuple[marks.Moment, ...]:
    """The earliest. Failures that begin, or are found, at one time share a line."""
    numbers: dict[tuple[float, bool, str, str], dict[str, None]] = {}
    for run in runs:
        began = (False, "failure began", INK)
        found = (
            (True, "found", marks.FOUND) if run.alone else (True, f"found: {run.name}", run.colour)
        )
        for number, finding in enumerate(run.result.diagnosis.failures, 1):
            for time, style in ((finding.began, began), (finding.found, found)):
                if time is not None:
                    numbers.setdefault((time, *style), {})[str(number)] = None
    return tuple(
        marks.Moment(name, colour, time, _shortened(", ".join(labels)), is_found)
        for (time, is_found, name, colour), labels in sorted(numbers.items())[:MAX_MOMENTS]
    )


def _steadied(panel: Panel) -> Panel:
    """An axis fitted to a constant would magnify its rounding errors."""
    if panel.span or panel.logarithmic:
        return panel
    values = np.concatenate(
        [np.append(m.least, m.greatest) if isinstance(m, Band) else m.values for m in panel.marks]
    )
    middle = float(values.mean())
    if np.ptp(values) > 1e-3 * abs(middle):
        return panel
    reach = 0.1 * abs(middle) or 1.0
    return replace(panel, span=(middle - reach, middle + reach))


def _spans_decades(lines: list[Line]) -> bool:
    values = np.concatenate([line.values for line in lines])
    return bool(0 < 100 * values.min() <= values.max())


def _shortened(name: str) -> str:
    """To fit a legend. Both ends stay, since either may be what tells two names apart."""
    half = _MAX_NAME // 2
    return name if len(name) <= _MAX_NAME else f"{name[:half]}…{name[-half:]}"


def _per_loop(runs: list[_Run], signal: Signal) -> tuple[Mark, ...]:
    return tuple(mark for run in runs for mark in run.loops(signal(run.result)))


def _sun(runs: list[_Run]) -> Iterator[Panel]:
    first = runs[0]
    drawn = _per_loop(runs, lambda result: result.trace.dni)
    if not first.alone and all(
        np.array_equal(run.result.trace.dni, first.result.trace.dni) for run in runs
    ):
        drawn = tuple(
            _Run(first.result, "sun on the field", marks.MUTED, False).loops(first.result.trace.dni)
        )
    yield Panel("Direct normal irradiance", "W/m²", 130, drawn)


def _outlets(runs: list[_Run]) -> Iterator[Panel]:
    traces = [run.result.trace for run in runs]
    coldest = min(min(trace.t_out.min(), trace.t_ref.min()) for trace in traces)
    hottest = max(max(trace.t_out.max(), trace.t_ref.max()) for trace in traces)
    for run in runs:
        trace, limits = run.result.trace, run.result.limits
        guides = [run.guide("reference", trace.t_ref, INK, "dash")]
        shown = [coldest, hottest]
        for name, limit in (("upper limit", limits.t_max), ("lower limit", limits.t_min)):
            # A distant limit would flatten the curves.
            near = coldest - _NEAR_LIMIT < limit < hottest + _NEAR_LIMIT
            guides.append(run.guide(f"{name}, {limit:g} °C", limit, hidden=not near))
            shown += [limit] * bool(near)
        margin = 0.06 * (max(shown) - min(shown)) + 0.1
        yield Panel(
            run.title("Outlet temperatures"),
            "°C",
            210 if run.alone else 110,
            (*run.loops(trace.t_out), *guides),
            None if run.alone else (min(shown) - margin, max(shown) + margin),
            spells=run.spells,
        )


def _whole_field(runs: list[_Run]) -> Iterator[Panel]:
    # Results of version 1 have neither signal.
    runs = [run for run in runs if not np.isnan(run.result.trace.t_mixed).all()]
    if not runs:
        return
    mixed = [run.line(run.result.trace.t_mixed, "mixed outlet") for run in runs]
    references = {run.result.trace.t_ref.tobytes(): run for run in runs}.values()
    guides = [run.guide("reference", run.result.trace.t_ref, INK, "dash") for run in references]
    yield Panel("Mixed outlet", "°C", 130, (*mixed, *guides))
    hottest = [run.line(run.result.trace.t_hottest, "hottest oil") for run in runs]
    peak = max(line.values.max() for line in hottest)
    guides = [
        run.guide(f"upper limit, {limit:g} °C", limit, hidden=bool(limit >= peak + _NEAR_LIMIT))
        for limit, run in {run.result.limits.t_max: run for run in runs}.items()
    ]
    yield Panel("Hottest oil anywhere", "°C", 130, (*hottest, *guides))


def _whole_plant(runs: list[_Run]) -> Iterator[Panel]:
    runs = [run for run in runs if run.result.summary.heat_lost is not None]
    if not runs:
        return

    def megawatts(run: _Run, energy: Floats) -> Floats:
        return energy * run.result.summary.steps / run.result.summary.duration / 1e6

    headers = [run.line(run.result.trace.t_header, "hot header") for run in runs]
    heat = [run.line(megawatts(run, run.result.trace.heat_delivered), "delivered") for run in runs]
    if (run := runs[0]).alone:
        trace = run.result.trace
        headers.append(replace(run.line(trace.t_in, "cold header"), colour=PALETTE[0]))
        heat += [
            replace(run.line(megawatts(run, energy), name), colour=colour)
            for name, energy, colour in (
                ("useful", trace.heat_useful, PALETTE[1]),
                ("heater", trace.heat_freeze, PALETTE[0]),
            )
            if energy.any()
        ]
    yield Panel("Headers" if run.alone else "Hot header", "°C", 130, tuple(headers))
    yield Panel("Heat delivered", "MW", 130, tuple(heat))


def _errors(runs: list[_Run]) -> Iterator[Panel]:
    large = [run for run in runs if run.result.loops > MAX_LINES]
    errors = [
        trace.t_out - np.where(trace.mode == Mode.PRODUCTION, trace.t_ref, np.nan)[:, None]
        for trace in (run.result.trace for run in large)
    ]
    tails = [np.nanpercentile(error, [1, 99]) for error in errors if not np.isnan(error).all()]
    reach = float(
        np.ceil(max([1, *(max(min(-cold, _COLDEST_ON_SCALE), hot) for cold, hot in tails)]))
    )
    for run, error in zip(large, errors, strict=True):
        yield run.heat_map("Outlet less reference", error, Scale(_COLD_TO_HOT, -reach, reach, "K"))


def _flows(runs: list[_Run]) -> Iterator[Panel]:
    yield Panel("Flow through each loop", "l/s", 140, _per_loop(runs, lambda r: r.trace.flow * 1e3))
    totals = [run.line(run.result.trace.total_flow * 1e3, "total flow") for run in runs]
    limits = {run.result.trace.flow_limit.tobytes(): run for run in runs}.values()
    guides = [run.guide("pump limit", run.result.trace.flow_limit * 1e3) for run in limits]
    yield Panel("Total flow", "l/s", 110, (*totals, *guides))


def _clusters(runs: list[_Run]) -> Iterator[Panel]:
    for run in runs:
        labels = run.result.trace.labels
        count = int(labels.max()) + 1
        if (labels.max(axis=1) + 1 == run.result.loops).all() or count == 1:
            continue
        colours = PALETTE[:count]
        subject = "Clusters" + " (loops of one colour share an agent)" * run.alone
        scale = Scale(colours, 1, count, None)
        yield run.heat_map(subject, (labels + 1).astype(np.float64), scale)
    counts = [run.result.trace.labels.max(axis=1) + 1.0 for run in runs]
    most = max(count.max() for count in counts)
    lines = [run.line(n, "clusters", stepped=True) for run, n in zip(runs, counts, strict=True)]
    varied = any((count != most).any() for count in counts)
    wide = _spans_decades(lines)
    span = None if wide else (0, 1.25 * most)
    yield Panel("Number of clusters", "agents", 80 if varied else _FLAT, tuple(lines), span, wide)


def _share(runs: list[_Run], title: str, if_zero: str, signal: Signal) -> Panel:
    """A per-loop percentage that many runs never raise from zero."""
    if any(np.abs(signal(run.result)).max() > 1e-3 for run in runs):
        return Panel(title, "%", 110, _per_loop(runs, signal))
    return Panel(f"{title}: {if_zero}", "%", _FLAT, _per_loop(runs, signal), (-0.2, 1))


def _defocus(runs: list[_Run]) -> Iterator[Panel]:
    yield _share(runs, "Defocus", "none", lambda result: result.trace.defocus * 100)


def _soiling(runs: list[_Run]) -> Iterator[Panel]:
    def percent(result: Result) -> Floats:
        return 100 * text.soiling(result, result.trace.efficiency)

    yield _share(runs, "Estimated soiling", "none, or not estimated", percent)
    large = [(run, percent(run.result)) for run in runs if run.result.loops > MAX_LINES]
    dirty = [(run, values) for run, values in large if values.max() > 1]
    reach = max((float(np.ceil(np.percentile(values, 99))) for _, values in dirty), default=1.0)
    for run, values in dirty:
        yield run.heat_map(
            "Estimated soiling by loop", values, Scale(_CLEAN_TO_DIRTY, 0, max(reach, 1), "%")
        )


def _effort(runs: list[_Run]) -> Iterator[Panel]:
    iterations: list[Mark] = [
        run.line(run.result.trace.iterations, "iterations", stepped=True) for run in runs
    ]
    most = max(run.result.summary.max_iterations for run in runs)
    yield Panel("ALADIN iterations", "a step", 80, tuple(iterations), (0, 1.1 * max(most, 1)))
    times = [run.line(run.result.trace.step_time * 1e3, "whole step") for run in runs]
    yield Panel("Solve time", "ms", 90, tuple(times), logarithmic=_spans_decades(times))
