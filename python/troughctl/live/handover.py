"""Take the valves over from the plant's own control without a bump."""

import numpy as np

from troughctl._checks import Floats
from troughctl.decision import Decision
from troughctl.plant import Plant

STEPS = 4
"""From the running flows to the controller's own."""


def eased(
    decision: Decision, running: Floats, taken: int, plant: Plant, flow_limit: float
) -> tuple[Floats, Floats]:
    """Flows, and (loops, collectors or 1) of defocus, after `taken` steps of a hand-over.

    A loop that gets less flow than was decided gets less light in proportion, and so no hotter.
    """
    decided = decision.flow
    start = np.where(np.isfinite(running), running, decided).clip(plant.flow_min, plant.flow_max)
    start = np.where(decided > 0, start, 0.0)
    flow = start + (decided - start) * min(taken / STEPS, 1)
    # Only what exceeds the decision gives way, which the pump can always supply.
    extra, spare = np.maximum(flow - decided, 0), flow_limit - np.minimum(flow, decided).sum()
    if extra.sum() > max(spare, 0):
        flow -= extra * (1 - max(spare, 0) / extra.sum())
    share = np.divide(flow, decided, out=np.ones_like(flow), where=flow < decided)
    return flow, 1 - (1 - decision.collector_defocus) * share[:, None]
