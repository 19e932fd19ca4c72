"""Panels drawn with plotly, for the page."""

import json
from collections.abc import Iterator, Sequence
from html import escape
from string import Template
from typing import Any

import numpy as np

from troughctl._checks import Floats
from troughctl._extras import require
from troughctl.report.marks import (
    BAND_OPACITY,
    GRID,
    INK,
    MUTED,
    SPELL_OPACITY,
    Band,
    Clock,
    HeatMap,
    Line,
    Mark,
    Moment,
    Panel,
    Spell,
)

_GAP, _LEGEND, _FOOT = 66, 24, 55
_CONFIG = {
    "responsive": True,
    "typesetMath": False,  # a name's dollar signs are not mathematics
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
}
# By the milliseconds between ticks. A second line would run into the next panel's title.
_ONE_LINE_DATES = [
    {"dtickrange": [None, 59e3], "value": "%H:%M:%S"},
    {"dtickrange": [59e3, 86e6], "value": "%H:%M"},
    {"dtickrange": [86e6, None], "value": "%e %b"},
]
# Times travel as seconds, which are short, and become dates as text: plotly would shift a date
# given as a number by the reader's own time zone.
_SCRIPT = Template("""<div style="overflow-x: auto">
<div id="plots" style="min-width: 1000px"></div>
</div>
<script>$library</script>
<script>
const figure = $figure, start = $start, zero = Date.parse(start);
const place = seconds =>
  start ? new Date(zero + 1000 * seconds).toISOString().slice(0, -1) : seconds / 3600;
for (const trace of figure.data) trace.x = trace.x.map(place);
Plotly.newPlot("plots", figure.data, figure.layout, $config);
</script>""")
Spec = dict[str, Any]


def plots_html(panels: Sequence[Panel], clock: Clock) -> str:
    """The plots and the script that draws them. Raises `MissingExtraError` without plotly."""
    described = _figure(panels, clock)
    # The times go round plotly's checks, which would walk and copy each list number by number.
    times = [trace.pop("x") for trace in described["data"]]
    figure = require("plotly.graph_objects", "report").Figure(described).to_dict()
    for trace, x in zip(figure["data"], times, strict=True):
        trace["x"] = x
    return _SCRIPT.substitute(
        library=require("plotly.offline", "report").get_plotlyjs(),
        # With "<" escaped, so that no name can end the script.
        figure=require("plotly.io", "report").to_json(figure, validate=False),
        start=json.dumps(None if clock.start is None else f"{clock.ends[0]}Z"),
        config=json.dumps(_CONFIG),
    )


def _plain(words: str) -> str:
    """plotly reads tags and entities in any text that it draws."""
    return escape(words, quote=False)


def _figure(panels: Sequence[Panel], clock: Clock) -> Spec:
    total = sum(panel.height + _GAP for panel in panels)
    key = {
        "orientation": "h",
        "yanchor": "bottom",
        "font": {"size": 12},
        "bgcolor": "rgba(0,0,0,0)",
    }
    layout: Spec = {
        "template": "none",
        "height": total + _LEGEND + _FOOT,
        "margin": {"l": 60, "r": 70, "t": _LEGEND, "b": _FOOT},
        "font": {"family": "system-ui, sans-serif", "color": MUTED, "size": 12},
        "hoverlabel": {"namelength": -1},
        "legend": key | {"x": 0, "y": 1 - 24 / total, "traceorder": "normal"},
        "annotations": [],
        "shapes": [],
    }
    named: set[tuple[str, str]] = set()
    data, above = [], 0
    for row, panel in enumerate(panels, 1):
        top = 1 - (above + _GAP) / total
        above += _GAP + panel.height
        bottom = 1 - above / total
        suffix = str(row) if row > 1 else ""
        axis = {"gridcolor": GRID, "zeroline": False, "ticklabelstandoff": 4}
        layout[f"xaxis{suffix}"] = axis | {
            "anchor": f"y{suffix}",
            "matches": "x" if suffix else None,
            "type": "linear" if clock.start is None else "date",
            "range": clock.ends.astype(str if clock.start else float).tolist(),
            "tickformatstops": _ONE_LINE_DATES if clock.start and row < len(panels) else None,
            "title": {"text": clock.title if row == len(panels) else ""},
        }
        layout[f"yaxis{suffix}"] = axis | {
            "anchor": f"x{suffix}",
            "domain": [bottom, top],
            "title": {"text": panel.unit},
            "range": panel.span,
            "nticks": max(3, panel.height // 25),
            **({"type": "log", "dtick": 1, "exponentformat": "none"} if panel.logarithmic else {}),
        }
        layout[f"legend{row + 1}"] = key | {
            "x": 1,
            "xanchor": "right",
            "y": top,
            "traceorder": "normal",
        }
        layout["annotations"].append(
            {"text": f"<b>{_plain(panel.title)}</b>", "font": {"size": 14, "color": INK}}
            | {"xref": "paper", "x": 0, "xanchor": "left", "showarrow": False}
            | {"yref": "paper", "y": top, "yanchor": "bottom", "yshift": 3}
        )
        shapes = [_tint(spell, clock) for spell in panel.spells]
        for shape in shapes + [_upright(moment, clock) for moment in panel.moments]:
            place = {"xref": f"x{suffix}", "yref": f"y{suffix} domain"}
            listed = {"showlegend": ("shape", shape["name"]) not in named}
            named.add(("shape", shape["name"]))
            layout["shapes"].append(shape | place | listed)
        for mark in panel.marks:
            for trace in _traces(mark):
                trace |= {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
                if isinstance(mark, HeatMap):
                    trace["colorbar"] |= {"y": top, "len": top - bottom}
                else:
                    legend = (
                        f"legend{row + 1}" if isinstance(mark, Line) and mark.guide else "legend"
                    )
                    entry = (legend, mark.name)
                    trace |= {"name": _plain(mark.name), "legend": legend, "legendgroup": mark.name}
                    if trace.setdefault("showlegend", entry not in named):
                        named.add(entry)
                data.append(trace)
    return {"data": data, "layout": layout}


def _on_axis(clock: Clock, *seconds: float) -> list[Any]:
    return list(clock.place(np.array(seconds)).astype(str if clock.start else float).tolist())


def _tint(spell: Spell, clock: Clock) -> Spec:
    x0, x1 = _on_axis(clock, spell.start, spell.end)
    return {
        "type": "rect",
        **{"x0": x0, "x1": x1, "y0": 0, "y1": 1},
        "name": spell.name,
        "legendgroup": spell.name,
        "layer": "below",
        "fillcolor": spell.colour,
        "opacity": SPELL_OPACITY,
        "line": {"width": 0},
    }


def _upright(moment: Moment, clock: Clock) -> Spec:
    (x,) = _on_axis(clock, moment.time)
    return {
        "type": "line",
        **{"x0": x, "x1": x, "y0": 0, "y1": 1},
        "name": _plain(moment.name),
        "legendgroup": moment.name,
        "opacity": 0.8,
        "line": {"color": moment.colour, "width": 1, "dash": "solid" if moment.found else "dash"},
        # On opposite sides, as the two lines may all but coincide.
        "label": {"text": f" {moment.label} ", "font": {"color": moment.colour, "size": 11}}
        | {"textposition": "end", "textangle": 0, "yanchor": "top"}
        | {"xanchor": "left" if moment.found else "right"},
    }


def _traces(mark: Mark) -> Iterator[Spec]:
    x = mark.time.round(3).tolist()
    if isinstance(mark, Line):
        shape = "hv" if mark.stepped else "linear"
        yield _scatter(x, mark.values) | {
            "line": {"color": mark.colour, "width": 1.4, "dash": mark.style, "shape": shape},
            "visible": "legendonly" if mark.hidden else True,
        }
    elif isinstance(mark, Band):
        red, green, blue = bytes.fromhex(mark.colour[1:])
        edge = {"line": {"color": mark.colour, "width": 0}}
        fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},{BAND_OPACITY})"}
        if np.isnan(mark.least).any():
            yield _broken_band(mark) | edge | fill | {"fill": "toself", "hoveron": "points"}
        else:
            yield _scatter(x, mark.least) | edge | {"showlegend": False}
            yield _scatter(x, mark.greatest) | edge | fill
    else:
        scale = mark.scale
        ticks = sorted({scale.low, 0, scale.high})
        reading = "cluster %{z}" if scale.unit is None else f"%{{z:.2f}} {scale.unit}"
        yield {
            "type": "heatmap",
            "x": x,
            "y": mark.loops,
            "z": np.ascontiguousarray(mark.values, np.float32),
            "zmin": scale.low,
            "zmax": scale.high,
            "colorscale": list(scale.colours),
            "showscale": scale.unit is not None,
            "colorbar": {"yanchor": "top", "ypad": 0, "x": 1, "thickness": 10, "outlinewidth": 0}
            | {"tickvals": ticks, "ticktext": [f"{tick:g} {scale.unit}" for tick in ticks]},
            "hovertemplate": f"loop %{{y:.0f}}: {reading}<extra></extra>",
        }


def _broken_band(band: Band) -> Spec:
    """As closed shapes, since plotly would fill across the blanks between two lines."""
    x: list[float] = []
    y: list[float] = []
    for time, values in band.outlines():
        x += [*time.round(3).tolist(), float(time[0])]
        y += [*values.tolist(), np.nan]
    return _scatter(x, np.array(y))


def _scatter(x: list[float], y: Floats) -> Spec:
    return {"type": "scatter", "mode": "lines", "x": x, "y": y.astype(np.float32)}
