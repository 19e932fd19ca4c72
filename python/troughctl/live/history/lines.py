"""A step as a line for each of a day's tables."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from troughctl._checks import Floats
from troughctl.live.history.numbers import parts_of, step_of
from troughctl.live.moment import Moment
from troughctl.plant import Plant
from troughctl.study.history import columns
from troughctl.study.history.folders import STEPS, VERSION


class Line(NamedTuple):
    header: bytes
    row: bytes


def lines_of(moment: Moment, plant: Plant) -> dict[str, Line]:
    """By the name of their file."""
    step, given = step_of(moment, plant), moment.measurement.mode
    at = step.at.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    words = [step.mode, step.status, columns.WRITING[bool(step.writing)]]
    words += map(columns.to_cell, (step.alarms, [] if given is None else [str(given)]))
    field = np.array([step.field[name] for name in columns.OF_FIELD])
    numbers = np.concatenate([field, *(step.loops[name] for name in columns.OF_LOOP)])
    lines = {STEPS: Line(_steps_header(plant.loops), _row([at, *words], numbers, "%.5g"))}
    for signal, values in parts_of(moment, plant).items():
        row = _row([at], values, "%.3g" if "defocus" in signal else "%.5g")
        lines[f"{signal}.csv"] = Line(_parts_header(signal, values.shape), row)
    return lines


def _row(words: list[str], numbers: Floats, style: str) -> bytes:
    cells = (f"{style}," * numbers.size % tuple(numbers.ravel().tolist())).replace("nan", "")
    return f"{','.join(words)},{cells}{VERSION}\n".encode(errors="replace")


def _header(titles: Iterable[str]) -> bytes:
    return ",".join([columns.TIME, *titles, columns.LAST]).encode() + b"\n"


@lru_cache(maxsize=1)
def _steps_header(loops: int) -> bytes:
    return _header([*columns.WORDS, *columns.number_titles(loops)])


@lru_cache(maxsize=len(columns.OF_PARTS))
def _parts_header(signal: str, shape: tuple[int, ...]) -> bytes:
    title = columns.OF_PARTS[signal]
    return _header(title.format(*(n + 1 for n in place)) for place in np.ndindex(shape))
