"""The tints behind a plot."""

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats
from troughctl.operation import Mode
from troughctl.report.marks import Spell
from troughctl.report.text import mode_name

MAX_SPELLS = 40  # more would be too narrow to tell apart
_TINTS = {
    Mode.NIGHT: "#52606d",
    Mode.FREEZE_PROTECTION: "#1e88e5",
    Mode.START_UP: "#f0a000",
    Mode.SHUT_DOWN: "#9b4dca",
}


def mode_spells(time: Floats, mode: NDArray[np.str_], end: float) -> tuple[Spell, ...]:
    """Of every mode but production, or none if there are too many."""
    begins = np.flatnonzero(np.r_[True, mode[1:] != mode[:-1]])
    edges = np.append(time[begins], end).tolist()
    found = tuple(
        Spell(mode_name(name), _TINTS[Mode(name)], start, stop)
        for name, start, stop in zip(mode[begins], edges, edges[1:], strict=False)
        if name != Mode.PRODUCTION
    )
    return found if len(found) <= MAX_SPELLS else ()
