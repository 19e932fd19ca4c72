"""Panels of lines and bands drawn as small SVG, for a page that is rewritten all the time."""

from html import escape
from math import ceil, floor, log10

import numpy as np

from troughctl._checks import Floats
from troughctl.report.marks import (
    BAND_OPACITY,
    GRID,
    SPELL_OPACITY,
    Band,
    Clock,
    Line,
    Panel,
    known_runs,
    known_values,
)

_ACROSS, _UP = 1000, 400  # the drawing's own units, which the browser stretches
_TIME_STEPS = (300, 600, 900, 1800, 3600, 7200, 21600)
_DASHES = {"solid": "none", "dash": "6 4", "dot": "2 3"}
STYLE = """
figure { margin: 0; min-width: 0 }
figcaption { font-size: .85rem; color: #52606d }
figcaption b { color: #1f2933; margin-right: .5rem }
.key { white-space: nowrap; margin-right: .5rem }
.key i { display: inline-block; width: .8rem; height: .6rem; margin-right: .25rem }
svg text { font-size: 11px; fill: #52606d }
.plot { overflow: visible; margin: .6rem 0 1.5rem 2.4rem; width: calc(100% - 3.4rem) }
.plot path { vector-effect: non-scaling-stroke; stroke-linejoin: round }
"""


def key(name: str, colour: str, opacity: float = 1.0) -> str:
    """An entry of a legend. `colour` is any CSS background."""
    swatch = f'<i style="background:{colour};opacity:{opacity:g}"></i>'
    return f'<span class="key">{swatch}{escape(name)}</span> '


def sketch(panel: Panel, clock: Clock) -> str:
    """A figure as wide as its place, whose text keeps its size. The clock must have a start."""
    drawn = [mark for mark in panel.marks if isinstance(mark, Line | Band)]
    levels = _levels(drawn, panel.span)
    low, high = levels[0], levels[-1]

    def path(time: Floats, values: Floats) -> str:
        x, y = _ACROSS * time / clock.duration, _UP * (high - values) / (high - low)
        points = np.rint([x, y]).astype(np.int64).T
        moves = np.diff(points, axis=0).ravel().tolist() or [2, 0]  # a lone point shows too
        return f"M{points[0, 0]} {points[0, 1]}l{' '.join(map(str, moves))}"

    shapes = [
        f'<path d="{path(np.array([s.start, s.start, s.end, s.end]), levels[[0, -1, -1, 0]])}" '
        f'fill="{s.colour}" opacity="{SPELL_OPACITY}"/>'
        for s in panel.spells
    ]
    rules = "".join(path(np.array([0, clock.duration]), np.full(2, level)) for level in levels)
    shapes.append(f'<path d="{rules}" stroke="{GRID}"/>')
    keys = ""
    for mark in drawn:
        if isinstance(mark, Band):
            outline = "".join(path(*each) for each in mark.outlines())
            shapes.append(f'<path d="{outline}" fill="{mark.colour}" opacity="{BAND_OPACITY}"/>')
        else:
            outline = "".join(path(mark.time[n], mark.values[n]) for n in known_runs(mark.values))
            shapes.append(
                f'<path d="{outline}" fill="none" stroke="{mark.colour}" stroke-width="1.5" '
                f'stroke-dasharray="{_DASHES[mark.style]}"/>'
            )
        name = mark.name if outline else f"{mark.name}: not known"
        keys += key(name, mark.colour, BAND_OPACITY if isinstance(mark, Band) else 1)
    labels = "".join(
        f'<text x="-5" y="{(high - level) / (high - low):.1%}" dy="4" text-anchor="end">'
        f"{level:g}</text>"
        for level in levels
    )
    return (
        f"<figure><figcaption><b>{escape(panel.title)}, {escape(panel.unit)}</b> {keys}"
        f'</figcaption><svg class="plot" height="{panel.height}">'
        f'<svg viewBox="0 0 {_ACROSS} {_UP}" preserveAspectRatio="none" overflow="visible">'
        f"{''.join(shapes)}</svg>{labels}{_times(clock)}</svg></figure>"
    )


def _levels(marks: list[Line | Band], least_span: tuple[float, float] | None) -> Floats:
    """Round values that take in the marks and the span."""
    known = np.append(known_values(marks), least_span or ())
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    high = max(high, low + max(0.01 * abs(low), 0.01))
    power = 10.0 ** floor(log10((high - low) / 4))
    step = next(n * power for n in (1, 2, 5, 10) if 4 * n * power >= high - low)
    return step * np.arange(floor(low / step), ceil(high / step) + 1, dtype=np.float64)


def _times(clock: Clock) -> str:
    assert clock.start
    step = next((n for n in _TIME_STEPS if clock.duration <= 6 * n), _TIME_STEPS[-1])
    ticks = np.arange(-clock.start.timestamp() % step, clock.duration + 1, step)
    return "".join(
        f'<text x="{tick / clock.duration:.1%}" y="100%" dy="15" text-anchor="middle">'
        f"{str(time)[11:16]}</text>"
        for tick, time in zip(ticks, clock.place(ticks), strict=True)
    )
