"""The live service's history, as the log of its field's mean loop."""

from array import array
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from troughctl._checks import Floats
from troughctl.study.fitting.columns import NEEDED
from troughctl.study.fitting.options import FitOptions
from troughctl.study.history.reading import StoredHistory
from troughctl.study.history.step import Step, known_mean
from troughctl.weather.options import option

_SIGNALS = ("t_in", "t_ambient", "optics", "t_out", "flow", "dni", "defocus")
_FIXED = ("_column", "_unit", "flow_loops", "timezone", "date_order", "stamp")


def opened(paths: Sequence[Path], options: FitOptions, most_steps: int) -> StoredHistory:
    for item in fields(options):
        if item.name.endswith(_FIXED) and getattr(options, item.name) != item.default:
            raise ValueError(
                f"{paths[0]} is a history, whose columns and times are known: "
                f"leave out {option(item.name)}"
            )
    history = StoredHistory(paths, options.for_weather())
    if not 2 <= history.count <= most_steps:
        raise ValueError(
            f"{paths[0]}: a fit takes 2 to {most_steps:,} steps, and it has {history.count:,}"
        )
    return history


def mean_loop(history: StoredHistory, options: FitOptions) -> tuple[Floats, dict[str, Floats]]:
    """Unix times, and the signals that were ever read and that no option replaces."""
    rows = array("d")
    for _, step in history.steps():
        rows.extend([step.at.timestamp(), *_means(step)])
    time, *series = np.asarray(rows).reshape(history.count, -1).T.copy()
    signals = {s: v for s, v in zip(_SIGNALS, series, strict=True) if not np.isnan(v).all()}
    for signal in ("t_in", "flow", "t_out", "dni"):
        if signal not in signals:
            what = "loop with both its flow and its outlet" if signal == "flow" else NEEDED[signal]
            raise ValueError(f"{history.path}: none of its steps has a reading of any {what}")
    if options.t_ambient is not None:
        signals.pop("t_ambient", None)
    if options.latitude is not None:
        signals.pop("optics", None)
    return time, signals


def _means(step: Step) -> list[float]:
    """Each of `_SIGNALS`, over the same loops, so that the mean loop keeps their heat balance."""
    flow, dni, defocus = step.loops["flow"], step.dni, step.loops["defocus"]
    counted = (flow > 0) & ~np.isnan(step.served("t_out"))
    for values in (dni, defocus):
        if (known := counted & ~np.isnan(values)).any():
            counted = known
    share = counted.astype(np.float64)
    return [
        *(step.field[signal] for signal in _SIGNALS[:3]),
        known_mean(step.loops["t_out"], share * flow),
        known_mean(flow, share),
        known_mean(dni, share),
        known_mean(defocus, share * np.fmax(dni, 1)),
    ]
