"""From the `[sweep]` table to every run's tables."""

import datetime as dt
import glob
import re
from copy import deepcopy
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from troughctl._toml import Table
from troughctl.study import Study, build_study
from troughctl.study.controllers import build_contender, relevant
from troughctl.study.document import override
from troughctl.study.plants import is_as_built
from troughctl.study.schema import BASELINES, SWEPT

MAX_RUNS = 10_000
MAX_SETTINGS = 500
_DAY_KEYS = ("weather", "date", "seed")
_USUAL_SEEDS = [0, 1, 2]
_USUAL_CLUSTERS = (1, 2, 3, 5, 10, 20, 50, 100)
_DAYS_TRIED = 5

Point = dict[str, Any]
"""One value from each of some lists."""


@dataclass(frozen=True)
class Grid:
    """Each setting is run on each day."""

    base: Table
    settings: list[Point]
    days: list[Point]
    versions: dict[str, str]

    def document(self, setting: Point, day: Point) -> Table:
        """The scenario of one run."""
        return _at(self.base, setting | day)


def build_grid(document: Table) -> Grid:
    """A bad setting is refused here. A bad day is left to fail its own runs."""
    sweep = document.table("sweep")
    lists = {name: _expanded(sweep, name) for name in sweep.values}
    ignored = ("sweep", "compare", "versions")
    base = Table({k: v for k, v in document.values.items() if k not in ignored}, document.places)
    day_lists = {name: lists.pop(name) for name in _DAY_KEYS if name in lists}
    own_day = base.table("weather").pick(["file"]) or base.table("simulation").pick(["seed"])
    if not day_lists and not own_day:
        day_lists = {"seed": _USUAL_SEEDS}
    _check_size(sweep, lists, day_lists)
    days, settings = _points(day_lists), _distinct_settings(lists)
    day, study = _usable_day(base, settings[0], days)
    contender, plant = study.contenders[0], study.scenario.plant
    chosen = base.table("controller").pick(("max_clusters", "partition"))
    if not lists and not chosen and contender.kind not in BASELINES:
        if "kind" not in base.table("controller").values:
            lists["controller"] = ["recommended", "practice" if is_as_built(plant) else "paper"]
        if not is_as_built(plant):
            lists["max_clusters"] = [*(n for n in _USUAL_CLUSTERS if n < plant.loops), plant.loops]
        _check_size(sweep, lists, day_lists)
        settings = _points(lists)
    for setting in settings:
        if all(SWEPT[name][0] == "controller" for name in setting):
            build_contender(_at(base, setting).table("controller"), plant)  # reads no weather
        else:
            build_study(_at(base, setting | day), compared=False)
    return Grid(base, settings, days, study.versions)


def _at(base: Table, point: Point) -> Table:
    document = deepcopy(base)
    # A kind, preset or weather file withdraws some earlier keys, so it goes first.
    for name in sorted(point, key=lambda name: name not in ("controller", "plant", "weather")):
        table, key = SWEPT[name]
        override(document, {table: {key: point[name]}}, base.places.get(("sweep", name), name))
    return document


def _points(lists: dict[str, list[Any]]) -> list[Point]:
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def _distinct_settings(lists: dict[str, list[Any]]) -> list[Point]:
    """A baseline runs once, however many values of an MPC's keys there are, and the reverse."""
    points = _points(lists)
    if "controller" not in lists:
        return points
    own = {name for name in lists if name == "controller" or SWEPT[name][0] != "controller"}
    kept = [
        {k: v for k, v in point.items() if k in own or relevant({k: v}, point["controller"])}
        for point in points
    ]
    return list({repr(point): point for point in kept}.values())


def _check_size(sweep: Table, lists: dict[str, list[Any]], days: dict[str, list[Any]]) -> None:
    settings = prod(map(len, lists.values()))
    runs = settings * prod(map(len, days.values()))
    if settings > MAX_SETTINGS or runs > MAX_RUNS:
        raise sweep.error(
            None,
            f"the grid has {settings:,} settings and {runs:,} runs; "
            f"the limits are {MAX_SETTINGS} and {MAX_RUNS:,}",
        )


def _usable_day(base: Table, setting: Point, days: list[Point]) -> tuple[Point, Study]:
    errors = []
    for day in days[:: -(-len(days) // _DAYS_TRIED)]:
        try:
            return day, build_study(_at(base, setting | day), compared=False)
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _expanded(sweep: Table, name: str) -> list[Any]:
    if not sweep.values[name]:
        raise sweep.error(name, f"{name} needs at least one value")
    found: dict[str, Any] = {}
    for given in sweep.values[name]:
        try:
            expand = {"weather": _files, "date": _dates}.get(name)
            values = expand(str(given)) if expand else [given]
        except ValueError as error:
            raise sweep.error(name, str(error)) from None
        found |= {repr(value): value for value in values}
        if len(found) > MAX_RUNS:
            raise sweep.error(name, f"{name} has more values than the limit of {MAX_RUNS:,} runs")
    return list(found.values())


def _files(pattern: str) -> list[str]:
    path = Path(pattern)
    # Only the last part is a pattern: brackets in a folder's name are just brackets.
    names = [path.name] if path.is_file() else sorted(glob.glob(path.name, root_dir=path.parent))
    if not (files := [str(path.parent / name) for name in names if (path.parent / name).is_file()]):
        raise ValueError(f"there is no weather file at {pattern}")
    return files


def _dates(text: str) -> list[str]:
    if ".." not in text:
        return [text]
    ends = [end.strip() for end in text.split("..", 1)]
    # Typical years have no year, and no leap day.
    year = "2001-" if all(re.fullmatch(r"\d\d-\d\d", end) for end in ends) else ""
    try:
        first, last = (dt.date.fromisoformat(year + end) for end in ends)
    except ValueError:
        raise ValueError(f"{text!r} is not as 2017-04-01..2017-04-30 or 04-01..04-30") from None
    if last < first:
        raise ValueError(f"{text!r} ends before it starts")
    count = min((last - first).days, MAX_RUNS) + 1
    return [str(first + dt.timedelta(n)).removeprefix(year) for n in range(count)]
