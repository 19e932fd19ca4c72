"""The columns of a history's tables, and how text is kept in a cell."""

import re
from collections.abc import Sequence

from troughctl.study.results.timeseries import PER_LOOP, SCALARS

TIME = "time_utc"
WORDS = ("mode", "status", "writing", "alarms", "mode_given")
LAST = "format"
"""Holds the version. As it ends every line, it also shows that a line is whole."""
WRITING = {True: "yes", False: "no"}

OF_FIELD = {
    **{name: SCALARS[name][0] for name in ("t_ref", "t_in", "t_ambient", "t_header")},
    "t_hottest": "t_hottest_read_degC",
    "dni": "dni_W_m2",
    "sun_elevation": "sun_elevation_deg",
    "wind": "wind_m_s",
    "demand": "demand_W",
    **{name: SCALARS[name][0] for name in ("optics", "flow_limit", "iterations", "step_time")},
}
OF_LOOP = {
    **{name: PER_LOOP[name][0] for name in ("t_out", "dni", "flow", "defocus")},
    "in_service": "in_service_{}",
    "advised_flow": "advised_flow_{}_m3_s",
    "advised_defocus": "advised_defocus_{}",
    "efficiency": PER_LOOP["efficiency"][0],
}
# A file each, as together they would be wider than a spreadsheet.
OF_PARTS = {
    "t_collectors": "t_{}_{}_degC",
    "collector_defocus": "defocus_{}_{}",
    "advised_collector_defocus": "advised_defocus_{}_{}",
    "pyrheliometers": "dni_{}_W_m2",
}

_BETWEEN = " | "
_MOST_LINES, _LONGEST_LINE = 100, 300  # a spreadsheet's cell holds 32,767 characters
# Also after a comma or a semicolon, where a spreadsheet with other settings starts a cell.
_CELL_START, _FORMULA = r"""((?:^|[,;|])[\s"]*)""", r"('*[=+@-])"


def number_titles(loops: int) -> list[str]:
    """Of the numbers in a step's row."""
    each = (title.format(loop + 1) for title in OF_LOOP.values() for loop in range(loops))
    return [*OF_FIELD.values(), *each]


def to_cell(lines: Sequence[str]) -> str:
    """On one line, with an apostrophe before whatever a spreadsheet would take for a formula."""
    kept = [" ".join(re.sub(r"[\0-\x1f]", " ", line[:_LONGEST_LINE]).split()) for line in lines]
    if len(kept) > _MOST_LINES:
        kept[_MOST_LINES:] = [f"and {len(kept) - _MOST_LINES:,} more"]
    text = _BETWEEN.join(line.replace(_BETWEEN, " / ") for line in kept)
    text = re.sub(_CELL_START + _FORMULA, r"\1'\2", text).replace('"', '""')
    return text and f'"{text}"'


def from_cell(cell: str) -> tuple[str, ...]:
    """The lines that `to_cell` was given."""
    text = re.sub(f"{_CELL_START}'{_FORMULA}", r"\1\2", cell.strip())
    return tuple(filter(None, text.split(_BETWEEN)))
