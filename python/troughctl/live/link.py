"""One OPC UA session: batched reads with their quality, and writes with their outcome."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from datetime import UTC, datetime
from math import isfinite
from typing import Any

import numpy as np
from asyncua import Client, ua

from troughctl._checks import Floats
from troughctl.live.config import Config
from troughctl.live.security import without_secrets
from troughctl.live.tags import SPEED_NODE

Problems = dict[str, str]
"""What is wrong with each node."""

_BATCH = 500  # at most, so that a request also fits small message limits
_LIMITS = (
    ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)),
    ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)),
)
_CLOCK = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_CurrentTime))
_REALS: dict[str, type] = {"Float": float, "Double": float}
_NUMBERS = _REALS | {f"{sign}Int{bits}": int for sign in ("", "U") for bits in (16, 32, 64)}
_WRITABLE: dict[str, dict[str, type]] = {
    "flow": _REALS,
    "defocus": _REALS,
    "status": {"String": str},
    "heartbeat": _NUMBERS,
}


class LinkError(Exception):
    """The session cannot be had, or is lost. The text is safe to log."""


@contextmanager
def _as_link_error() -> Iterator[None]:
    try:
        yield
    except LinkError:
        raise
    except Exception as error:  # asyncua raises many kinds, bare Exception among them
        raise LinkError(without_secrets(f"{type(error).__name__}: {error}".strip(": "))) from None


@asynccontextmanager
async def connect(config: Config) -> AsyncIterator["Link"]:
    """A session in which every mapped node exists."""
    endpoint = config.endpoint
    with _as_link_error():
        client = await endpoint.client()
        try:
            await client.connect()
        except Exception:
            if await endpoint.shows_another_certificate():
                raise LinkError("the server's certificate is not the pinned one") from None
            raise
    try:
        link = Link(client, config)
        await link.survey()
        yield link
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), endpoint.timeout)
        client.disconnect_socket()


class Link:
    def __init__(self, client: Client, config: Config) -> None:
        self._client, self._config = client, config
        self._read_batch = self._write_batch = 1
        self._types: dict[ua.NodeId, ua.VariantType] = {}

    async def survey(self) -> None:
        """Learn the server's limits and types, and refuse a tag file that does not fit it."""
        config = self._config
        *limits, speed = map(
            _value, await self._read([*_LIMITS, ua.NodeId.from_string(SPEED_NODE)])
        )
        self._read_batch, self._write_batch = (min(limit or _BATCH, _BATCH) for limit in limits)
        if (speed or 1) != config.speed:
            raise LinkError(
                f"speed is {config.speed:g}, but the server's field runs at {speed or 1}"
            )
        tags = [*config.reads.values(), *config.writes.values()]
        nodes = [node for tag in tags for node in tag.nodes]
        types = dict(zip(nodes, await self._read(nodes, ua.AttributeIds.DataType), strict=True))
        if missing := [node.to_string() for node, kind in types.items() if _value(kind) is None]:
            raise LinkError(f"the server lacks {len(missing)} nodes: {', '.join(missing[:5])}")
        for name, tag in config.writes.items():
            allowed = {ua.NodeId(getattr(ua.ObjectIds, kind)): kind for kind in _WRITABLE[name]}
            for node in tag.nodes:
                if (kind := allowed.get(_value(types[node]))) is None:
                    raise LinkError(f"{node.to_string()} must be {' or '.join(_WRITABLE[name])}")
                self._types[node] = ua.VariantType[kind]

    async def read(self) -> tuple[dict[str, Floats], Problems]:
        """Each signal in the controller's units, with NaN for what cannot be trusted."""
        tags = self._config.reads
        nodes = [node for tag in tags.values() for node in tag.nodes]
        results = iter(await self._read([_CLOCK, *nodes]))
        # Ages are by the server's clock, so that ours may differ from it.
        now = _value(next(results)) or datetime.now(UTC)
        readings, problems = {}, {}
        for name, tag in tags.items():
            values = np.full(len(tag.nodes), np.nan)
            for index, node in enumerate(tag.nodes):
                result = next(results)
                if doubt := _doubt(result, now, tag.max_age / self._config.speed):
                    problems[node.to_string()] = doubt
                else:
                    values[index] = _value(result)
            readings[name] = tag.to_ours(values)
        return readings, problems

    async def write(self, name: str, values: Sequence[object]) -> Problems:
        """Write one signal, if it is mapped. The nodes that refused are returned."""
        if name not in self._config.writes:
            return {}
        nodes, items = self._config.writes[name].nodes, []
        for node, value in zip(nodes, values, strict=True):
            kind = self._types[node]
            # No timestamps: many servers refuse a write that has them.
            data = ua.DataValue(ua.Variant(_WRITABLE[name][kind.name](value), kind))
            items.append(ua.WriteValue(NodeId=node, AttributeId=ua.AttributeIds.Value, Value=data))
        codes = []
        with _as_link_error():
            for batch in _batches(items, self._write_batch):
                codes += await self._client.uaclient.write(ua.WriteParameters(NodesToWrite=batch))
            outcomes = zip(nodes, codes, strict=True)
            return {node.to_string(): code.name for node, code in outcomes if not code.is_good()}

    async def _read(
        self, nodes: list[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        results = []
        with _as_link_error():
            for batch in _batches(nodes, self._read_batch):
                request = ua.ReadParameters(
                    TimestampsToReturn=ua.TimestampsToReturn.Both,
                    NodesToRead=[ua.ReadValueId(NodeId=n, AttributeId=attribute) for n in batch],
                )
                results += await self._client.uaclient.read(request)
        if len(results) != len(nodes):
            raise LinkError(f"the server gave {len(results)} values for {len(nodes)} nodes")
        return results


def _batches(items: list[Any], size: int) -> Iterator[list[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _value(result: ua.DataValue) -> Any:
    return result.Value.Value if result.Value else None


def _doubt(result: ua.DataValue, now: datetime, max_age: float) -> str | None:
    if result.StatusCode is not None and not result.StatusCode.is_good():
        return str(result.StatusCode.name)
    value = _value(result)
    if not isinstance(value, int | float) or not isfinite(value):
        return "not a number"
    stamp = result.SourceTimestamp or result.ServerTimestamp
    return "stale" if stamp and (now - stamp).total_seconds() > max_age else None
