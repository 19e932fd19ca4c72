"""One OPC UA session, whose requests keep within the server's limits."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from asyncua import Client, ua

from troughctl.live.security import Endpoint, without_secrets

_MOST_NODES = 500
_MOST_BYTES = 1 << 20
_HEADERS = 600  # bytes of a message, with its signature and padding
_ENTRY = 48  # bytes around one node's name or value: type, status, stamps, range
_CHUNK_HEADER = 128
_TOO_LARGE = {
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
}
_DISTRUST = (
    "the server may not trust the service's certificate, or have another than the pinned one"
)
_LOGIN = "the server wants another login; the service has none, or a name and a password"
_HINTS = {
    "BadSecurityChecksFailed": _DISTRUST,
    "BadCertificateUntrusted": _DISTRUST,
    "BadSecurityPolicyRejected": "check security, policy and server_certificate",
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
}
_LIMITS = "Server_ServerCapabilities_OperationLimits_MaxNodesPer"


class LinkError(Exception):
    """The session cannot be had, or is lost. The text is safe to log."""


def standard(name: str) -> ua.NodeId:
    """A node that every server has."""
    return ua.NodeId(ua.Int32(getattr(ua.ObjectIds, name)))


def value_of(result: ua.DataValue) -> Any:
    return result.Value.Value if result.Value else None


@contextmanager
def _as_link_error() -> Iterator[None]:
    try:
        yield
    except LinkError:
        raise
    except Exception as error:  # asyncua raises many kinds, bare Exception among them
        raise LinkError(without_secrets(f"{type(error).__name__}: {error}".strip(": "))) from None


class _Client(Client):
    """Keeps the limits that the server states in the handshake, which asyncua drops."""

    largest_message = _MOST_BYTES

    async def send_hello(self) -> None:
        stated = await self.uaclient.send_hello(self.server_url.geturl())
        in_chunks = stated.MaxChunkCount * (stated.ReceiveBufferSize - _CHUNK_HEADER)
        self._keep_within(stated.MaxMessageSize, in_chunks)

    async def create_session(self) -> ua.CreateSessionResult:
        stated = await super().create_session()
        self._keep_within(stated.MaxRequestMessageSize)
        return stated

    def _keep_within(self, *limits: int) -> None:
        self.largest_message = min(limit for limit in (self.largest_message, *limits) if limit > 0)


@asynccontextmanager
async def open_session(endpoint: Endpoint) -> AsyncIterator["Session"]:
    with _as_link_error():
        client = _Client(endpoint.url, endpoint.timeout, watchdog_intervall=endpoint.timeout)
        await endpoint.prepare(client)
        try:
            await client.connect()
        except Exception as error:
            if await endpoint.shows_another_certificate():
                raise LinkError("the server's certificate is not the pinned one") from None
            if hint := _HINTS.get(name := type(error).__name__):
                raise LinkError(f"{name}: {hint}") from None
            raise
    try:
        session = Session(client)
        await session.learn_limits()
        yield session
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), endpoint.timeout)
        client.disconnect_socket()


class Session:
    def __init__(self, client: _Client) -> None:
        self._client = client
        self._most_nodes = {"Read": 1, "Write": 1}
        self.room = client.largest_message - _HEADERS
        """For the nodes of one message, bytes."""
        self.timeout: float = client.session_timeout / 1000
        """As granted: the server ends a session that is silent for this long, s."""

    async def learn_limits(self) -> None:
        stated = await self.read([standard(_LIMITS + service) for service in self._most_nodes])
        for service, limit in zip(self._most_nodes, map(value_of, stated), strict=True):
            self._most_nodes[service] = min(limit or _MOST_NODES, _MOST_NODES)

    async def read(
        self,
        nodes: Sequence[ua.NodeId],
        sizes: Sequence[int] | None = None,
        attribute: ua.AttributeIds = ua.AttributeIds.Value,
    ) -> list[ua.DataValue]:
        """`sizes` are those of the values in bytes, if any is more than a number."""

        async def send(batch: list[ua.ReadValueId]) -> list[ua.DataValue]:
            both = ua.TimestampsToReturn.Both
            request = ua.ReadParameters(MaxAge=0, TimestampsToReturn=both, NodesToRead=batch)
            return await self._client.uaclient.read(request)

        items = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in nodes]
        return await self._in_batches("Read", send, items, sizes or [0] * len(items))

    async def write(self, items: list[ua.WriteValue], sizes: Sequence[int]) -> list[ua.StatusCode]:
        async def send(batch: list[ua.WriteValue]) -> list[ua.StatusCode]:
            return await self._client.uaclient.write(ua.WriteParameters(NodesToWrite=batch))

        return await self._in_batches("Write", send, items, sizes)

    async def supertype(self, data_type: ua.NodeId) -> ua.NodeId | None:
        with _as_link_error(), suppress(ua.UaStatusCodeError):
            node = self._client.get_node(data_type)
            found = await node.get_references(ua.ObjectIds.HasSubtype, ua.BrowseDirection.Inverse)
            for reference in found:
                return ua.NodeId(reference.NodeId.Identifier, reference.NodeId.NamespaceIndex)
        return None

    async def _in_batches(
        self,
        service: str,
        send: Callable[[list[Any]], Awaitable[list[Any]]],
        items: list[Any],
        sizes: Sequence[int],
    ) -> list[Any]:
        results: list[Any] = []
        with _as_link_error():
            while (start := len(results)) < len(items):
                room, end = self.room, start
                while end < min(start + self._most_nodes[service], len(items)):
                    room -= _ENTRY + len(str(items[end].NodeId.Identifier).encode()) + sizes[end]
                    if room < 0 and end > start:
                        break
                    end += 1
                try:
                    answers = await send(items[start:end])
                except ua.UaStatusCodeError as error:
                    # Servers also have limits that they do not state.
                    if error.code not in _TOO_LARGE:
                        raise
                    if end - start == 1:
                        node = items[start].NodeId.to_string()
                        raise LinkError(f"{node} is too large for one message") from None
                    self._most_nodes[service] = (end - start) // 2
                    continue
                if len(answers) != end - start:
                    raise LinkError(f"the server gave {len(answers)} answers for {end - start}")
                results += answers
        return results
