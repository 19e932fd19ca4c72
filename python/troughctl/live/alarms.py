"""What an operator should be told of a step, in a few lines."""

from collections.abc import Iterable, Sequence

import numpy as np

from troughctl._checks import Floats
from troughctl.decision import Decision, Status
from troughctl.faults import Fault, in_words, where

_MOST_PLACES = 3
_GRAVE = {
    Status.OVER_LIMIT: "oil is over its temperature limit",
    Status.PUMP_TOO_SMALL: "the pump cannot give the least flows",
    Status.NUMERICAL_ERROR: "the solver failed, so the flows are safe ones",
    Status.QP_FAILED: "the solver failed, so the flows are not optimal",
}


def of_decision(decision: Decision) -> list[str]:
    """Faults of one kind share a line."""
    kinds: dict[str, list[Fault]] = {}
    for fault in decision.faults:
        kinds.setdefault(in_words(f"{fault.signal} {fault.reason}"), []).append(fault)
    lines = [_GRAVE[decision.status]] if decision.status in _GRAVE else []
    for kind, faults in kinds.items():
        places = _some([where(f.signal, f.loop, f.part) for f in faults])
        lines.append(kind if places == "field" else f"{kind}: {places}")
    return lines


def of_refusals(refused: dict[str, str]) -> list[str]:
    return [f"writes refused: {_some([f'{n} ({why})' for n, why in refused.items()])}"] * bool(
        refused
    )


def by_loop(faults: Iterable[Fault], loops: int) -> Floats:
    """1 for each loop that a fault names."""
    named = np.zeros(loops)
    named[[fault.loop for fault in faults if fault.loop is not None]] = 1
    return named


def _some(places: Sequence[str]) -> str:
    more = len(places) - _MOST_PLACES
    return "; ".join(places[:_MOST_PLACES]) + f" and {more:,} more" * (more > 0)
