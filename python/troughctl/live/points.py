"""What the server says of each mapped node, and whether that suits its signal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from asyncua import ua

from troughctl.live.session import Session, value_of
from troughctl.live.signals import Family
from troughctl.live.tags import Address, Tag

_Type = ua.VariantType
INTEGERS = {_Type.SByte: np.iinfo("int8"), _Type.Byte: np.iinfo("uint8")} | {
    ua.VariantType[name]: np.iinfo(name.lower())
    for name in ("Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")
}
_FAMILIES: dict[ua.VariantType, Family] = {_Type.Boolean: "Boolean", _Type.String: "string"}
_FAMILIES |= dict.fromkeys((_Type.Float, _Type.Double), "real")
_FAMILIES |= dict.fromkeys(INTEGERS, "integer")
_BUILT_IN = {ua.NodeId(ua.Int32(kind.value)): kind for kind in (*_FAMILIES, _Type.DateTime)}
_BUILT_IN[ua.NodeId(ua.Int32(ua.ObjectIds.Enumeration))] = _Type.Int32
_DEEPEST_SUBTYPE = 8
_CAN_WRITE = 1 << ua.AccessLevel.CurrentWrite
LONGEST_TEXT = 254
"""In bytes, as a Siemens STRING holds no more."""


@dataclass(frozen=True, kw_only=True)
class Point:
    """A node that exists."""

    node: ua.NodeId
    kind: ua.VariantType
    """The built-in type in which its values travel. Null if that is not known."""
    writable: bool
    shape: tuple[int, ...] | None = None
    """Empty for one value. None if it has shown no value yet."""

    @property
    def family(self) -> Family | None:
        return _FAMILIES.get(self.kind)

    def size(self, values: int) -> int:
        """Of that many values in a message, bytes."""
        each = INTEGERS[self.kind].bits // 8 if self.kind in INTEGERS else 8
        return values * {_Type.String: LONGEST_TEXT + 4, _Type.Float: 4}.get(self.kind, each)

    def whole_size(self, at_least: int) -> int:
        return self.size(max(prod(self.shape or ()), at_least))

    def to_write(self, values: Sequence[Any], tag: Tag) -> ua.WriteValue:
        """The value alone, as a PLC refuses one that comes with a status or a timestamp."""
        held = [as_type(value, self.kind) for value in values]
        variant = ua.Variant(held if tag.array else held[0], self.kind)
        span = None
        if tag.first is not None:
            span = f"{tag.first}" + f":{tag.first + len(held) - 1}" * (len(held) > 1)
        elif self.shape and len(self.shape) > 1:
            variant = ua.Variant(held, self.kind, [ua.Int32(length) for length in self.shape])
        return ua.WriteValue(
            NodeId=self.node,
            AttributeId=ua.AttributeIds.Value,
            IndexRange=span,
            Value=ua.DataValue(variant, StatusCode=None),
        )


def as_type(value: Any, kind: ua.VariantType) -> Any:
    """The nearest value that a node of this type can hold."""
    if kind in INTEGERS:
        return round(min(max(value, INTEGERS[kind].min), INTEGERS[kind].max))
    if kind == _Type.String:
        return value.encode(errors="replace")[:LONGEST_TEXT].decode(errors="ignore")
    return bool(value) if kind == _Type.Boolean else float(value)


async def survey(
    session: Session, tags: Iterable[Tag], namespaces: Sequence[str]
) -> dict[Address, Point]:
    """The nodes that the server lacks are left out."""
    arrays = {address: tag.array for tag in tags for address in tag.places}
    found = {address: node for address in arrays if (node := address.on(namespaces)) is not None}
    nodes, ids = list(found.values()), ua.AttributeIds
    types, levels, ranks = [
        list(map(value_of, await session.read(nodes, attribute=attribute)))
        for attribute in (ids.DataType, ids.UserAccessLevel, ids.ValueRank)
    ]
    kinds = {name: await _built_in(session, name) for name in set(types) - {None}}
    points = {
        address: Point(node=node, kind=kinds[name], writable=bool((level or 0) & _CAN_WRITE))
        for (address, node), name, level in zip(found.items(), types, levels, strict=True)
        if name is not None
    }
    # An array's length is not known yet, so each gets a message to itself.
    is_long = {a: arrays[a] or (rank or -1) > 0 for a, rank in zip(found, ranks, strict=True)}
    sizes = [session.room if is_long[a] else point.size(1) for a, point in points.items()]
    values = await session.read([point.node for point in points.values()], sizes)
    for (address, point), value in zip(points.items(), values, strict=True):
        if value.Value is not None and value.Value.Value is not None:
            # A node of an abstract type takes what it holds now.
            kind = value.Value.VariantType if point.kind is _Type.Null else point.kind
            points[address] = replace(point, kind=kind, shape=_shape(value.Value))
    return points


def _shape(variant: ua.Variant) -> tuple[int, ...]:
    if variant.Dimensions:
        return tuple(variant.Dimensions)
    return (len(variant.Value),) if isinstance(variant.Value, list) else ()


async def _built_in(session: Session, data_type: ua.NodeId | None) -> ua.VariantType:
    for _ in range(_DEEPEST_SUBTYPE):
        if data_type is None or data_type in _BUILT_IN:
            break
        data_type = await session.supertype(data_type)
    return _BUILT_IN.get(data_type or ua.NodeId(), _Type.Null)


def wrong_shape(shape: tuple[int, ...], tag: Tag, values: int) -> str | None:
    """Why a node of this shape cannot hold that many of the tag's values."""
    if not tag.array:
        return "is an array: set array = true, or first" if shape else None
    if not shape:
        return "is not an array"
    if sum(length > 1 for length in shape) > 1 and shape[-1] != tag.row:
        return f"is a matrix with rows of {shape[-1]}, where a loop has {tag.row} values"
    if tag.first is None:
        hint = "; set first to use a part" * (prod(shape) > values)
        return f"has {prod(shape)} elements, not {values}{hint}" if prod(shape) != values else None
    if len(shape) > 1:
        return "is a matrix, so first cannot choose a part"
    needed = tag.first + values
    return f"has {shape[0]} elements, and needs {needed}" if shape[0] < needed else None
