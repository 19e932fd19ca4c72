"""From a plant and a log to a fit."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from troughctl._checks import Floats
from troughctl.plant import Plant
from troughctl.study.fitting.days import Days
from troughctl.study.fitting.errors import Errors
from troughctl.study.fitting.estimation import Problem, Solution, solve
from troughctl.study.fitting.log import Log
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.parameters import PARAMETERS, Range
from troughctl.study.fitting.replay import Replay
from troughctl.study.fitting.result import Estimate, Fit
from troughctl.weather.options import option

_FEWEST_DAYS, _PARTS_OF_FEW_DAYS, _MOST_BLOCKS = 5, 8, 20
_MISMATCH = 0.25  # of the outlet's rise


def fit_log(
    plant: Plant, log: Log, options: FitOptions, tick: Callable[[], object] = lambda: None
) -> Fit:
    """`tick` is called after each replay."""
    days, measured = Days.of(log), log.signals["t_out"]
    try:
        replay = Replay(plant, log, options)
        scored = replay.scored & ~replay.too_hot
        held_out = days.held_out(options.hold_out, scored)
    except ValueError as error:
        raise ValueError(f"{log.name}: {error}") from None
    rows = scored & ~held_out
    if rows.sum() < _PARTS_OF_FEW_DAYS:
        raise ValueError(f"{log.name}: too few rows are left to fit; check {option('hold_out')}")
    asked = {n: p.range_in(plant) for n, p in PARAMETERS.items() if n in options.parameters}
    ranges = {name: span for name, span in asked.items() if span}

    def changed(values: Floats) -> Plant:
        result = plant
        for (name, span), value in zip(ranges.items(), values.tolist(), strict=True):
            if value:
                result = PARAMETERS[name].set_in(result, span.given + value * span.scale)
        return result

    def miss(values: Floats) -> Floats:
        error = (replay.outlet(changed(values)) - measured)[rows]
        if not np.isfinite(error).all():
            raise ValueError(f"{log.name}: it overheats the plant: check the plant and the units")
        tick()
        return error

    solution = solve(
        Problem(
            miss,
            np.array([(span.least - span.given) / span.scale for span in ranges.values()]),
            np.array([(span.most - span.given) / span.scale for span in ranges.values()]),
            Errors.plain(replay.sunny[rows], focus_logged=replay.light.focus_logged),
            _blocks(days.of_row[rows]),
        )
    )
    fitted = changed(solution.values)
    simulated, estimates = replay.outlet(fitted), _estimates(ranges, solution)
    rise = (measured - log.signals["t_in"])[rows]
    warnings = [
        *replay.light.warnings,
        *(
            f"the plant has no {name} to fit; see its tube and collector"
            for name in asked
            if name not in ranges
        ),
        *_doubts(ranges, estimates, solution, (simulated - measured)[rows], rise),
    ]
    if not (held_out & scored).any():
        warnings.append("no day is held out, so nothing shows how well the plant predicts")
    return Fit(
        name=log.name,
        plant=fitted,
        estimates=estimates,
        start=log.origin,
        time=log.time,
        measured=measured,
        simulated=simulated,
        unfitted=replay.outlet(plant),
        scored=scored,
        held_out=held_out,
        sunny=replay.sunny,
        notes=(*log.notes, *_notes(replay, options, solution, len(np.unique(days.of_row[rows])))),
        warnings=tuple(warnings),
        _days=days,
        _signals=log.signals,
        _by_mass=log.by_mass,
    )


def _blocks(day_of_row: NDArray[np.intp]) -> NDArray[np.intp]:
    """Runs of whole days, as errors last for hours. A few days have to be cut."""
    days, rank = np.unique(day_of_row, return_inverse=True)
    if len(days) < _FEWEST_DAYS:
        return np.arange(len(rank)) * _PARTS_OF_FEW_DAYS // len(rank)
    return rank * min(len(days), _MOST_BLOCKS) // len(days)


def _estimates(ranges: dict[str, Range], solution: Solution) -> dict[str, Estimate]:
    found = zip(ranges.items(), solution.values.tolist(), solution.margins.tolist(), strict=True)
    return {
        name: Estimate(
            given=span.given,
            value=span.given + value * span.scale,
            margin=None if np.isnan(margin) else margin * span.scale,
            unit=PARAMETERS[name].unit,
        )
        for (name, span), value, margin in found
    }


def _doubts(
    ranges: dict[str, Range],
    estimates: dict[str, Estimate],
    solution: Solution,
    error: Floats,
    rise: Floats,
) -> Iterator[str]:
    suspects = f"check the plant, the units, {option('flow_loops')} and the clock"
    for name, estimate in estimates.items():
        span = ranges[name]
        room = min(estimate.value - span.least, span.most - estimate.value) / span.scale
        if estimate.margin is None:
            yield (
                f"the log cannot determine {name}, which is left as given: "
                f"that takes {PARAMETERS[name].needs}"
            )
        elif room < 1e-6 and estimate.value != span.given:
            yield f"{name} ended on its limit of {estimate.value:.3g}: {suspects}"
    if not solution.settled:
        yield f"the fit did not settle: {suspects}"
    if (typical := np.mean(np.abs(error))) > max(_MISMATCH * float(np.abs(rise).mean()), 1):
        yield f"the fitted plant still misses the outlet by {typical:.3g} K on average: {suspects}"


def _notes(replay: Replay, options: FitOptions, solution: Solution, days: int) -> Iterator[str]:
    if left_out := int((~replay.scored).sum()):
        yield (
            f"{left_out:,} of {len(replay.scored):,} rows are not compared: a reading is missing, "
            "the flow is stopped or impossible, or the loop is not yet flushed after that"
        )
    if replay.too_hot.any():
        yield f"{replay.too_hot.sum():,} rows are left out as too hot to be surely in focus"
    if replay.headers:
        yield "the plant's headers, as given, lie between the thermometers"
    elif options.flow_loops > 1:
        yield "any headers between the thermometers count toward the loops' inertia and heat loss"
    errors = solution.errors
    if (likely := errors.defocused > 0.5).any():
        yield (
            f"defocus is not logged; {likely.sum():,} of the {errors.sunny.sum():,} sunny rows "
            "fitted look defocused, and hardly count in the fit, though they do in its errors"
        )
    if days < _FEWEST_DAYS:
        yield (
            f"with under {_FEWEST_DAYS} days fitted, the intervals come from parts of days, "
            "and miss what changes from day to day"
        )
