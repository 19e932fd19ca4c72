"""What the status page says of the last step."""

from collections.abc import Iterator
from html import escape

import numpy as np

from troughctl._checks import Floats
from troughctl.live.history.numbers import parts_of
from troughctl.live.moment import Moment
from troughctl.live.status.field_map import FieldMap, Loops, subfields
from troughctl.live.status.recent import Recent
from troughctl.plant import Plant
from troughctl.report import sketch
from troughctl.report.marks import SPELL_OPACITY
from troughctl.report.markup import bullets, cards, grid
from troughctl.report.text import if_known, mode_name
from troughctl.study.history.step import Step, known_mean

_MOST_ALARMS, _LONGEST_TEXT, _MOST_LOOPS, _FURTHEST = 20, 400, 10, 5
HEAD = f"""
<style>{sketch.STYLE}
dl {{ grid-template-columns: repeat(auto-fit, minmax(135px, 1fr)); gap: .5rem }}
dl div {{ padding: .4rem .7rem }}
dd {{ font-size: 1.15rem }}
.banner {{ margin: .75rem 0; padding: .7rem .9rem; border-radius: 6px; font-size: 1.1rem;
  font-weight: 600; color: #1f2933; background: #fbe7b2 }}
#stale {{ position: sticky; top: 0; z-index: 1 }}
.wrong, [data-state=stale] #stale {{ color: #fff; background: #a61b1b }}
.stopped, [data-state=stale]:has(.stopped) #stale {{ color: #fff; background: #52606d }}
.past, [data-state=stale] main {{ filter: grayscale(1); opacity: .55 }}
.keys {{ font-size: .85rem; margin-bottom: .4rem }}
#map {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(270px, 1fr)); gap: .75rem }}
#map rect {{ fill: transparent }}
#map text {{ font-size: 10px }}
#map .n {{ text-anchor: middle }}
#map .t {{ fill: #1f2933; stroke: #fff; stroke-width: 2.5; paint-order: stroke }}
#hours {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 450px), 1fr));
  gap: 0 1rem }}
.narrow {{ margin-top: .25rem }}
.narrow th:first-child {{ min-width: 5.5rem }}
.narrow th, .narrow td {{ padding: .3rem }}
</style>"""


def banner(text: str) -> str:
    """Red for a lost connection, grey for a stop that was meant, and otherwise amber."""
    tones = {"Disconnected": " wrong", "Stopped": " stopped"}
    tone = next((tone for opening, tone in tones.items() if text.startswith(opening)), "")
    return f'<p id="notice" class="banner{tone}">{escape(text[:_LONGEST_TEXT])}</p>'


def sections(plant: Plant, moment: Moment, step: Step, recent: Recent) -> Iterator[str]:
    yield cards(_figures(step).items())
    alarms = [alarm[:_LONGEST_TEXT] for alarm in step.alarms[:_MOST_ALARMS]]
    if (more := len(step.alarms) - _MOST_ALARMS) > 0:
        alarms.append(f"and {more:,} more")
    yield bullets("problems", alarms) if alarms else '<p id="sound">No alarms.</p>'
    yield "<h2>The field</h2>"
    yield FieldMap(plant, step, parts_of(moment, plant), moment.decision.faults).html()
    panels, clock = recent.plots()
    tints = {spell.name: spell.colour for spell in panels[0].spells}
    keys = "".join(sketch.key(name, colour, 2 * SPELL_OPACITY) for name, colour in tints.items())
    yield f'<h2>The last hours, in UTC</h2><p class="keys">{keys}</p>'
    yield f'<div id="hours">{"".join(sketch.sketch(panel, clock) for panel in panels)}</div>'
    yield "<h2>Advice beside the plant</h2>"
    fate = "was written to the plant" if step.writing else "was not written"
    yield f"<p>What the plant did up to this step, and the advice for the next, which {fate}.</p>"
    headings = ("", "Flow, l/s", "Advice, l/s", "Defocus, %", "Advice, %")
    rows = [[name, *_beside(step, loops)] for name, loops in _compared(plant, step).items()]
    yield grid(headings, rows, "table narrow")


def _figures(step: Step) -> dict[str, str]:
    field = step.field
    return {
        "Mode": mode_name(step.mode).capitalize(),
        "Control": "Writing" if step.writing else "Advising",
        "Status": step.status.replace("_", " ").capitalize().replace("Qp", "QP"),
        "Mean outlet": if_known("{:.1f} °C", known_mean(step.served("t_out"))),
        "Reference": if_known("{:.1f} °C", field["t_ref"]),
        "Hottest in loops": if_known("{:.1f} °C", field["t_hottest"]),
        "Inlet": if_known("{:.1f} °C", field["t_in"]),
        "DNI": if_known("{:.0f} W/m²", field["dni"]),
    }


def _compared(plant: Plant, step: Step) -> dict[str, Loops]:
    """The field, its subfields, and every loop or else those furthest from the advice."""
    every = np.arange(plant.loops)
    listed, note = every, ""
    if plant.loops > _MOST_LOOPS:
        off = np.nan_to_num(np.abs(step.served("flow") - step.loops["advised_flow"]))
        listed, note = np.argsort(-off, kind="stable")[:_FURTHEST], ", furthest"
        # While writing, the difference is only this step's move.
        listed = listed[(off[listed] > 0.05 * plant.flow_max) & (not step.writing)]
    singly = {f"Loop {loop + 1}{note}": every[loop : loop + 1] for loop in listed}
    return {"Field": every} | subfields(plant) | singly


def _beside(step: Step, loops: Loops) -> list[str]:
    def total(flow: Floats) -> str:
        shut = step.loops["in_service"] == 0
        litres = 1e3 * np.where(shut & np.isnan(flow), 0, flow)[loops].sum()
        return if_known("{:,.2f}" if litres < 100 else "{:,.0f}", litres)

    return [total(step.loops[name]) for name in ("flow", "advised_flow")] + [
        if_known("{:.1f}", 100 * known_mean(step.served(name)[loops]))
        for name in ("defocus", "advised_defocus")
    ]
