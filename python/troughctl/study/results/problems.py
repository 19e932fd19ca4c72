"""What went wrong in a run, a line each."""

from collections.abc import Mapping, Sequence

import numpy as np

from troughctl.decision import Status
from troughctl.simulation.metrics import Summary
from troughctl.simulation.scenario import Scenario
from troughctl.study.results.trace import Trace

_COLD, _STARVED = "an outlet fell to", "the pump was at its limit"
_STARVED_SHARE = 0.1
"""Of a run at the pump's limit, which is worth a warning."""
_MEANINGS = {
    "equipment_fault": ": control went on without equipment that had failed",
    "over_limit": ": oil was read, or expected, over its limit",
    "guarded": ": the guard, or a test of the flow, added defocus",
}


def run_warnings(scenario: Scenario, summary: Summary, trace: Trace) -> tuple[str, ...]:
    """Those of the inputs, then those of the run."""
    plant, found = scenario.plant, list(scenario.warnings)
    found += status_warnings(summary.statuses, summary.steps)
    if summary.flow_violations:
        found.append(f"{summary.flow_violations} steps broke a flow limit")
    if summary.t_hottest is not None and (excess := summary.t_hottest - plant.t_max) >= 0.05:
        found.append(f"the hottest oil passed its {plant.t_max:g} °C limit by {excess:.1f} K")
    return with_shortages(found, summary, trace, plant.t_min)


def status_warnings(statuses: Mapping[str, int], steps: int) -> list[str]:
    """From how many steps ended in each status."""
    return [
        f"{count} of {steps} steps ended with status {status}{_MEANINGS.get(status, '')}"
        for status, count in statuses.items()
        if status != Status.CONVERGED
    ]


def with_shortages(
    warnings: Sequence[str], summary: Summary, trace: Trace, t_min: float
) -> tuple[str, ...]:
    """Adds what explains large errors: too little sun, or pump. Release 0.1.0 stored neither."""
    found = list(warnings)
    # By their openings, since a stored trace is rounded and may give other digits.
    if any(line.startswith((_COLD, _STARVED)) for line in found):
        return tuple(found)
    coldest = np.fmin.reduce(trace.t_coldest, initial=t_min)
    if t_min - coldest >= 0.5:
        found.append(f"{_COLD} {coldest:.1f} °C, below its {t_min:g} °C lower limit")
    full = trace.total_flow >= trace.flow_limit * (1 - 1e-6)
    share = np.diff(trace.time)[full[:-1] & full[1:]].sum() / summary.duration
    if share >= _STARVED_SHARE:
        found.append(f"{_STARVED} for at least {int(100 * share)} % of the run")
    return tuple(found)
