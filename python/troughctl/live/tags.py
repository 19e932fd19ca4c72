"""The entries of `[read]` and `[write]`: which nodes hold a signal, and in what form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import inf, isfinite
from typing import Any
from urllib.parse import unquote

from asyncua import ua

from troughctl._checks import Floats
from troughctl._toml import Table
from troughctl.live.signals import Signal
from troughctl.measurement import MAX_PYRHELIOMETERS
from troughctl.plant import Plant, valve_of_loops
from troughctl.study.fitting.units import BY_MASS

_SPELLINGS = str.maketrans({"°": "deg", "²": "2", "³": "3", "L": "l"})
_COUNTER = re.compile(r"\{(loop|collector|subfield|pyrheliometer)(?::0(\d))?\}")
_MISSPELT = re.compile(r"\{\s*(loop|collector|subfield|pyrheliometer)[^}]*\}", re.IGNORECASE)
_NAMESPACE_URI = re.compile(r"\s*nsu=([^;]+);(?!\s*ns=)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Address:
    """A node, by its namespace's index or by its URI."""

    text: str
    uri: str | None
    node: ua.NodeId

    @classmethod
    def parse(cls, text: str) -> "Address | None":
        by_uri = _NAMESPACE_URI.fullmatch(text)
        try:
            node = ua.NodeId.from_string(by_uri[2] if by_uri else text)
        except (ua.UaError, ValueError):
            return None
        numbered = isinstance(node.Identifier, int) and not 0 <= node.Identifier < 2**32
        if isinstance(node, ua.ExpandedNodeId) or numbered or not 0 <= node.NamespaceIndex < 2**16:
            return None
        if by_uri:
            return cls(f"nsu={by_uri[1]};{node.to_string()}", by_uri[1], node)
        return cls(node.to_string(), None, node)

    def on(self, namespaces: Sequence[str]) -> ua.NodeId | None:
        """None if a server with these namespaces cannot have it."""
        if self.uri is None:
            return self.node
        # The standard's notation escapes ";" and "%", but people also paste a URI as it is.
        for uri in (self.uri, unquote(self.uri)):
            if uri in namespaces:
                return ua.NodeId(self.node.Identifier, ua.Int16(namespaces.index(uri)))
        return None


@dataclass(frozen=True, kw_only=True)
class Tag:
    """One signal's nodes."""

    places: dict[Address, list[int]]
    """Which of the signal's values each node holds."""
    size: int
    array: bool
    row: int
    """Values in a row of a matrix."""
    first: int | None
    """The first element that is ours, if an array holds other things too."""
    unit: str
    raw: tuple[float, float]
    """Scale and offset from what a node holds to `unit`."""
    ours: tuple[float, float]
    """And from `unit` to the controller's."""
    codes: Mapping[str, int]
    max_age: float
    """In the plant's seconds."""

    def in_unit(self, held: Floats) -> Floats:
        return held * self.raw[0] + self.raw[1]

    def to_ours(self, held: Floats, density: float) -> Floats:
        return self.in_unit(held) * self._scale(density) + self.ours[1]

    def to_theirs(self, values: Floats, density: float) -> Floats:
        return ((values - self.ours[1]) / self._scale(density) - self.raw[1]) / self.raw[0]

    def _scale(self, density: float) -> float:
        return self.ours[0] / (density if self.unit in BY_MASS else 1)

    def cells(self) -> Iterator[tuple[str, int]]:
        """Each node and element that it takes."""
        for address, places in self.places.items():
            yield from ((address.text, (self.first or 0) + n) for n in range(len(places)))


def schema(signals: Mapping[str, Signal], **more: Any) -> dict[str, Any]:
    """The keys of `[read]` or `[write]`."""
    return {
        name: {"node": str | list[str], "array": bool, "first": int, **more}
        | ({"unit": str, "scale": float, "offset": float} if signal.units else {})
        | ({"codes": dict.fromkeys(signal.codes, int)} if signal.codes else {})
        | ({"count": int} if signal.per == "pyrheliometer" else {})
        for name, signal in signals.items()
    }


def build_tags(
    table: Table, signals: Mapping[str, Signal], plant: Plant, max_age: float = inf
) -> dict[str, Tag]:
    """From `[read]` or `[write]`. A node, or an element of one, may stand only once."""
    tags, seen = {}, set()
    for name in table.values:
        entry = table.table(name)
        tags[name] = _tag(entry, name, signals[name], plant, max_age)
        for cell in tags[name].cells():
            if cell in seen:
                raise entry.error("node", f"{name} uses {cell[0]} a second time")
            seen.add(cell)
    return tags


def _tag(entry: Table, name: str, signal: Signal, plant: Plant, max_age: float) -> Tag:
    entry.needs("node")
    given = entry.values
    age, first = given.get("max_age", max_age if signal.ages else inf), given.get("first")
    scale, offset = given.get("scale", 1.0), given.get("offset", 0.0)
    array, unit = given.get("array", first is not None), given.get("unit", "").translate(_SPELLINGS)
    codes = given.get("codes", signal.codes or {})
    for key, sound, rule in (
        ("max_age", age > 0, "must be above 0, or inf"),
        ("first", first is None or (first >= 0 and array), "counts an array's elements from 0"),
        ("scale", isfinite(scale) and scale != 0, "must be finite, and not 0"),
        ("offset", isfinite(offset), "must be finite"),
    ):
        if not sound:
            raise entry.error(key, f"{key} of {name} {rule}")
    if signal.units and unit not in signal.units:
        raise entry.error("unit", f"{name} needs a unit, one of {', '.join(signal.units)}")
    counters = _counters(entry, name, signal, plant, array)
    return Tag(
        places=_places(entry, name, counters, array),
        size=len(counters),
        array=array,
        row=plant.collectors if signal.per == "collector" else 1,
        first=first,
        unit=unit,
        raw=(scale, offset),
        ours=signal.units[unit] if signal.units else (1, 0),
        codes=codes,
        max_age=age,
    )


def _texts(entry: Table) -> list[str]:
    given = entry.values["node"]
    return [given] if isinstance(given, str) else given


def _counters(
    entry: Table, name: str, signal: Signal, plant: Plant, array: bool
) -> list[dict[str, int]]:
    """For each of the signal's values, the numbers from 1 that its node's name may hold."""
    texts, valves, per = _texts(entry), (valve_of_loops(plant) + 1).tolist(), signal.per
    numbered = any(map(_COUNTER.search, texts))
    if per == "field or loop":
        per = "loop" if array or numbered or len(texts) > 1 else "field"
    if per == "field":
        return [{}]
    if per == "pyrheliometer":
        if array or numbered:
            entry.needs("count")
        if not 1 <= (count := entry.values.get("count", len(texts))) <= MAX_PYRHELIOMETERS:
            raise entry.error("count", f"there may be 1 to {MAX_PYRHELIOMETERS} pyrheliometers")
        return [{per: number + 1} for number in range(count)]
    if per == "subfield":
        if plant.subfields is None:
            raise entry.error(None, f"{name} needs a [plant] with subfields")
        return [{per: number + 1} for number in range(max(valves))]
    loops = [{"loop": loop + 1, "subfield": valve} for loop, valve in enumerate(valves)]
    if per == "loop":
        return loops
    if plant.collectors == 1:
        raise entry.error(None, f"{name} needs a [plant] with several collectors a loop")
    return [loop | {per: number + 1} for loop, number in product(loops, range(plant.collectors))]


def _places(
    entry: Table, name: str, counters: list[dict[str, int]], array: bool
) -> dict[Address, list[int]]:
    """A list's entries share the values evenly. Values that get one name make up an array."""
    texts, size = _texts(entry), len(counters)
    for word in {found[1] for text in texts for found in _COUNTER.finditer(text)} - {*counters[0]}:
        raise entry.error("node", f"{name} has no {{{word}}} to count")
    for text in texts:
        if misspelt := _MISSPELT.search(_COUNTER.sub("", text)):
            raise entry.error("node", f"{name}: write {misspelt[0]} like {{loop}} or {{loop:03}}")
    named: dict[str, list[int]] = {}
    for place, numbers in enumerate(counters if texts else []):
        text = _COUNTER.sub(partial(_numbered, numbers), texts[place * len(texts) // size])
        named.setdefault(text, []).append(place)
    if not texts or size % len(texts) or (len(named) < size and not array):
        if len(texts) == size:
            twice = next(text for text, places in named.items() if len(places) > 1)
            raise entry.error("node", f"{name} uses {twice} a second time")
        counted = [word for word in counters[0] if word != "subfield" or len(counters[0]) == 1]
        wanted = " and ".join(f"{{{word}}}" for word in counted)
        advice = f"; give a list, put {wanted} in the name, or set array = true" * (size > 1)
        found = max(len(named), len(texts))
        raise entry.error("node", f"{name} has {found} nodes, and needs {size}{advice}")
    places = {}
    for text, held in named.items():
        if (address := Address.parse(text)) is None:
            example = "'ns=2;s=Name' or 'nsu=urn:plc;s=Name'"
            raise entry.error("node", f"{name}: {text!r} is not a node like {example}")
        if address in places:
            raise entry.error("node", f"{name} uses {address.text} a second time")
        places[address] = held
    return places


def _numbered(numbers: dict[str, int], found: re.Match[str]) -> str:
    return str(numbers[found[1]]).zfill(int(found[2] or 0))
