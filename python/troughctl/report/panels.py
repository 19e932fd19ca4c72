"""Each panel of a report, described once for the page and for the figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from troughctl._checks import Floats
from troughctl.operation import Mode
from troughctl.report import marks, text
from troughctl.report.course import MAX_LINES, Course, mean_of_loops
from troughctl.report.marks import INK, PALETTE, Line, Mark, Panel, Scale
from troughctl.report.thinning import thinned
from troughctl.study.history.review import Review
from troughctl.study.results.result import Limits, Result

_NEAR_LIMIT = 15.0  # K
_COLDEST_ON_SCALE = 20.0  # K below the reference; a cold dawn would wash out the day
_MAX_NAME = 48
MAX_MOMENTS = 40
_FLAT = 45
"""The height of a panel in which nothing happens."""
_COLD_TO_HOT = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
_CLEAN_TO_DIRTY = ("#fbf8f1", "#dfb15b", "#6b3a0c")

Signal = Callable[[Course], Floats]
Section = Callable[[list[Course]], Iterator[Panel]]


def clock(results: Sequence[Result]) -> marks.Clock:
    """The time axis of `panels`."""
    return marks.Clock(results[0].start, max(result.summary.duration for result in results))


def panels(results: Sequence[Result]) -> list[Panel]:
    """From top to bottom, and of a bounded size whatever the runs' length and loops."""
    runs = [
        Course.of(result, _shortened(name), PALETTE[i % len(PALETTE)], len(results) == 1)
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
    drawn = [panel for section in sections for panel in section(runs)]
    return _finished(drawn, runs, _moments(runs, results))


def history_panels(review: Review) -> list[Panel]:
    """Those that readings can fill, with the advice beside what the plant did."""
    run = Course(
        trace=review.trace,
        duration=review.duration,
        limits=Limits._of(review.history.latest.plant),
        efficiency=(1.0,) * review.loops,
    )

    def pyrheliometer(runs: list[Course]) -> Iterator[Panel]:
        line = run.line(mean_of_loops(run.trace.dni), "pyrheliometer")
        yield Panel("Direct normal irradiance", "W/m²", 130, (line,))

    def advice(runs: list[Course]) -> Iterator[Panel]:
        for signal, unit, scale in (("flow", "l/s", 1e3), ("defocus", "%", 100)):
            done, advised = (
                scale * mean_of_loops(getattr(trace, signal))
                for trace in (run.trace, review.advice)
            )
            lines = (
                replace(run.line(done, "plant"), colour=PALETTE[0]),
                replace(run.line(advised, "advice"), colour=marks.ADVICE, style="dash"),
            )
            yield Panel(f"Mean {signal} of a loop, beside the advice", unit, 130, lines)

    field = partial(_whole_field, hottest_is=("Hottest thermometer", "hottest reading"))
    sun = _sun if review.has_each_loop_s_sun else pyrheliometer
    effort = partial(_effort, timed="Time from reading to writing")
    sections: tuple[Section, ...] = (
        sun,
        _outlets,
        field,
        _errors,
        advice,
        _flows,
        _defocus,
        _soiling,
        effort,
    )
    return _finished([panel for section in sections for panel in section([run])], [run])


def _finished(
    drawn: list[Panel], runs: list[Course], moments: tuple[marks.Moment, ...] = ()
) -> list[Panel]:
    if len(runs) == 1:
        spells = runs[0].spells
        drawn = [replace(panel, spells=spells) for panel in drawn]
    return thinned([replace(_steadied(panel), moments=moments) for panel in drawn])


def _known(*signals: Floats) -> Floats:
    values = np.concatenate([signal.ravel() for signal in signals])
    return np.compress(~np.isnan(values), values)


def _moments(runs: list[Course], results: Sequence[Result]) -> tuple[marks.Moment, ...]:
    """The earliest. Failures that begin, or are found, at one time share a line."""
    numbers: dict[tuple[float, bool, str, str], dict[str, None]] = {}
    for run, result in zip(runs, results, strict=True):
        began = (False, "failure began", INK)
        found = (
            (True, "found", marks.FOUND) if run.alone else (True, f"found: {run.name}", run.colour)
        )
        for number, finding in enumerate(result.diagnosis.failures, 1):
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
    values = marks.known_values(panel.marks)
    if not values.size:
        return replace(panel, title=f"{panel.title}: not known", height=_FLAT, span=(0, 1))
    middle = float(values.mean())
    if np.ptp(values) > 1e-3 * abs(middle):
        return panel
    reach = 0.1 * abs(middle) or 1.0
    return replace(panel, span=(middle - reach, middle + reach))


def _spans_decades(lines: list[Line]) -> bool:
    values = marks.known_values(lines)
    return bool(values.size and 0 < 100 * values.min() <= values.max())


def _shortened(name: str) -> str:
    """To fit a legend. Both ends stay, since either may be what tells two names apart."""
    half = _MAX_NAME // 2
    return name if len(name) <= _MAX_NAME else f"{name[:half]}…{name[-half:]}"


def _per_loop(runs: list[Course], signal: Signal) -> tuple[Mark, ...]:
    return tuple(mark for run in runs for mark in run.loops(signal(run)))


def _sun(runs: list[Course]) -> Iterator[Panel]:
    first = runs[0]
    drawn = _per_loop(runs, lambda run: run.trace.dni)
    if not first.alone and all(np.array_equal(run.trace.dni, first.trace.dni) for run in runs):
        drawn = tuple(
            replace(first, name="sun on the field", colour=marks.MUTED).loops(first.trace.dni)
        )
    yield Panel("Direct normal irradiance", "W/m²", 130, drawn)


def _outlets(runs: list[Course]) -> Iterator[Panel]:
    every = _known(*(signal for run in runs for signal in (run.trace.t_out, run.trace.t_ref)))
    coldest, hottest = (every.min(), every.max()) if every.size else (0.0, 0.0)
    for run in runs:
        trace, limits = run.trace, run.limits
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


def _whole_field(
    runs: list[Course], hottest_is: tuple[str, str] = ("Hottest oil anywhere", "hottest oil")
) -> Iterator[Panel]:
    # Results of version 1 have neither signal.
    runs = [run for run in runs if not np.isnan(run.trace.t_hottest).all()]
    if not runs:
        return
    mixed = [run.line(run.trace.t_mixed, "mixed outlet") for run in runs]
    references = {run.trace.t_ref.tobytes(): run for run in runs}.values()
    guides = [run.guide("reference", run.trace.t_ref, INK, "dash") for run in references]
    if marks.known_values(mixed).size:
        yield Panel("Mixed outlet", "°C", 130, (*mixed, *guides))
    hottest = [run.line(run.trace.t_hottest, hottest_is[1]) for run in runs]
    peak = marks.known_values(hottest).max()
    guides = [
        run.guide(f"upper limit, {limit:g} °C", limit, hidden=bool(limit >= peak + _NEAR_LIMIT))
        for limit, run in {run.limits.t_max: run for run in runs}.items()
    ]
    yield Panel(hottest_is[0], "°C", 130, (*hottest, *guides))


def _whole_plant(runs: list[Course]) -> Iterator[Panel]:
    runs = [run for run in runs if run.whole_period]
    if not runs:
        return

    def megawatts(run: Course, energy: Floats) -> Floats:
        return energy / (run.whole_period or np.nan) / 1e6

    headers = [run.line(run.trace.t_header, "hot header") for run in runs]
    heat = [run.line(megawatts(run, run.trace.heat_delivered), "delivered") for run in runs]
    if (run := runs[0]).alone:
        trace = run.trace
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


def _errors(runs: list[Course]) -> Iterator[Panel]:
    large = [run for run in runs if run.count > MAX_LINES]
    errors = [
        trace.t_out - np.where(trace.mode == Mode.PRODUCTION, trace.t_ref, np.nan)[:, None]
        for trace in (run.trace for run in large)
    ]
    tails = [np.nanpercentile(error, [1, 99]) for error in errors if not np.isnan(error).all()]
    reach = float(
        np.ceil(max([1, *(max(min(-cold, _COLDEST_ON_SCALE), hot) for cold, hot in tails)]))
    )
    for run, error in zip(large, errors, strict=True):
        yield run.heat_map("Outlet less reference", error, Scale(_COLD_TO_HOT, -reach, reach, "K"))


def _flows(runs: list[Course]) -> Iterator[Panel]:
    yield Panel("Flow through each loop", "l/s", 140, _per_loop(runs, lambda r: r.trace.flow * 1e3))
    totals = [run.line(run.trace.total_flow * 1e3, "total flow") for run in runs]
    limits = {run.trace.flow_limit.tobytes(): run for run in runs}.values()
    guides = [run.guide("pump limit", run.trace.flow_limit * 1e3) for run in limits]
    if marks.known_values(totals).size:
        yield Panel("Total flow", "l/s", 110, (*totals, *guides))


def _clusters(runs: list[Course]) -> Iterator[Panel]:
    for run in runs:
        labels = run.trace.labels
        count = int(labels.max()) + 1
        if (labels.max(axis=1) + 1 == run.count).all() or count == 1:
            continue
        colours = PALETTE[:count]
        subject = "Clusters" + " (loops of one colour share an agent)" * run.alone
        scale = Scale(colours, 1, count, None)
        yield run.heat_map(subject, (labels + 1).astype(np.float64), scale)
    counts = [run.trace.labels.max(axis=1) + 1.0 for run in runs]
    most = max(count.max() for count in counts)
    lines = [run.line(n, "clusters", stepped=True) for run, n in zip(runs, counts, strict=True)]
    varied = any((count != most).any() for count in counts)
    wide = _spans_decades(lines)
    span = None if wide else (0, 1.25 * most)
    yield Panel("Number of clusters", "agents", 80 if varied else _FLAT, tuple(lines), span, wide)


def _share(runs: list[Course], title: str, if_zero: str, signal: Signal) -> Panel:
    """A per-loop percentage that many runs never raise from zero."""
    values = _known(*map(signal, runs))
    if not values.size or np.abs(values).max() > 1e-3:
        return Panel(title, "%", 110, _per_loop(runs, signal))
    return Panel(f"{title}: {if_zero}", "%", _FLAT, _per_loop(runs, signal), (-0.2, 1))


def _defocus(runs: list[Course]) -> Iterator[Panel]:
    yield _share(runs, "Defocus", "none", lambda run: run.trace.defocus * 100)


def _soiling(runs: list[Course]) -> Iterator[Panel]:
    def percent(run: Course) -> Floats:
        return 100 * text.soiling(run.efficiency, run.trace.efficiency)

    yield _share(runs, "Estimated soiling", "none, or not estimated", percent)
    large = [(run, percent(run)) for run in runs if run.count > MAX_LINES]
    dirty = [(run, values) for run, values in large if (values > 1).any()]
    reach = max((float(np.ceil(np.nanpercentile(values, 99))) for _, values in dirty), default=1.0)
    for run, values in dirty:
        yield run.heat_map(
            "Estimated soiling by loop", values, Scale(_CLEAN_TO_DIRTY, 0, max(reach, 1), "%")
        )


def _effort(runs: list[Course], timed: str = "Solve time") -> Iterator[Panel]:
    iterations: list[Mark] = [
        run.line(run.trace.iterations, "iterations", stepped=True) for run in runs
    ]
    most = _known(*(run.trace.iterations for run in runs)).max(initial=0)
    yield Panel("ALADIN iterations", "a step", 80, tuple(iterations), (0, 1.1 * max(most, 1)))
    times = [run.line(run.trace.step_time * 1e3, "whole step") for run in runs]
    yield Panel(timed, "ms", 90, tuple(times), logarithmic=_spans_decades(times))
