"""An OPC UA server with a PLC's habits and limits, where asyncua's own forgives much."""

import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from hmac import compare_digest
from pathlib import Path
from typing import Any

from asyncua import Node, Server, ua
from asyncua.common.utils import Buffer
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server import uaprocessor
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.user_managers import UserManager
from asyncua.ua import ua_binary

from troughctl.live.link import SIMULATION
from troughctl.live.security import PASSWORD, USERNAME
from troughctl.live.session import standard

URI = "urn:troughctl:field"
LARGEST_MESSAGE = 16_384
MOST_NODES = {"Read": 400, "Write": 200}
LONGEST_SILENCE = 10.0
"""That a session survives, s."""
_CLOCK_BEHIND = timedelta(hours=1)
_OWN_TYPES = {"STRING": "String", "WORD": "UInt16"}
_VALUE_ALONE = 1  # in the mask of the parts that a value comes with
_VALUE, _Codes = ua.AttributeIds.Value, ua.StatusCodes


class _Doorman(UserManager):
    """Lets in only the service's certificate, and the environment's user if it names one."""

    def __init__(self, certificate: bytes | None) -> None:
        self._certificate = certificate

    def get_user(
        self,
        iserver: Any,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        if self._certificate is not None:
            if certificate != self._certificate:
                return None
            for name, given in ((USERNAME, username), (PASSWORD, password)):
                wanted = os.fsencode(os.environ.get(name, ""))
                if wanted and not compare_digest(wanted, (given or "").encode()):
                    return None
        return User(role=UserRole.User)


def _decode(kind: Any, body: Buffer) -> Any:
    """As asyncua does, but it fills in a Good status and drops the mask that tells of it."""
    if kind is not ua.WriteParameters:
        return ua_binary.struct_from_binary(kind, body)
    items = []
    for _ in range(ua_binary.Primitives.Int32.unpack(body)):
        ahead = body.copy()
        ua_binary.nodeid_from_binary(ahead)
        ua_binary.Primitives.UInt32.unpack(ahead)  # the attribute
        ua_binary.Primitives.String.unpack(ahead)  # the range
        items.append(ua_binary.struct_from_binary(ua.WriteValue, body))
        object.__setattr__(items[-1].Value, "Encoding", ahead.read(1)[0])
    return ua.WriteParameters(NodesToWrite=items)


class _Attributes(AttributeService):
    """Reads and writes, as a PLC serves them."""

    def __init__(self, space: AddressSpace) -> None:
        super().__init__(space)
        self.most_nodes: dict[str, int] = {}
        self.strict: set[ua.NodeId] = set()
        """Those that take a value alone, of just their type and length."""
        self.cut_off: dict[ua.NodeId, Any] = {}
        """Since when the server has not heard of each."""

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._count("Read", params.NodesToRead)
        now = datetime.now(UTC)
        return [
            replace(result, ServerTimestamp=self.cut_off.get(item.NodeId, now))
            if item.AttributeId == _VALUE and item.NodeId.NamespaceIndex
            else result
            for item, result in zip(params.NodesToRead, super().read(params), strict=True)
        ]

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        self._count("Write", params.NodesToWrite)
        refusals = list(map(self._refusal, params.NodesToWrite))
        sound = [item for item, no in zip(params.NodesToWrite, refusals, strict=True) if not no]
        outcomes = iter(await super().write(ua.WriteParameters(NodesToWrite=sound), user))
        return [ua.StatusCode(ua.UInt32(code)) if code else next(outcomes) for code in refusals]

    def _count(self, service: str, items: list[Any]) -> None:
        if len(items) > self.most_nodes.get(service, len(items)):
            ua.StatusCode(ua.UInt32(_Codes.BadTooManyOperations)).check()

    def _refusal(self, item: ua.WriteValue) -> int | None:
        if item.IndexRange:  # asyncua would put the part in place of the whole
            return _Codes.BadWriteNotSupported
        if item.NodeId not in self.strict or item.AttributeId != _VALUE:
            return None
        given = item.Value
        if given.Encoding & ~_VALUE_ALONE:
            return _Codes.BadWriteNotSupported
        held = self._aspace.read_attribute_value(item.NodeId, _VALUE).Value
        return None if _form(given.Value) == _form(held) else _Codes.BadTypeMismatch


def _form(variant: ua.Variant | None) -> object:
    return variant and (variant.VariantType, isinstance(variant.Value, list) and len(variant.Value))


def variant_type(kind: str) -> ua.VariantType:
    return ua.VariantType[_OWN_TYPES.get(kind, kind)]


class Plc:
    def __init__(self, keys: Path | None, *, strict: bool = True) -> None:
        """`keys` is the folder of certificates, for a secure server."""
        self._keys, self._strict = keys, strict
        trusted = (keys / "service.der").read_bytes() if keys else None
        self.server = Server(user_manager=_Doorman(trusted))
        self._attributes = _Attributes(self.server.iserver.aspace)
        self._folders: dict[str, Node] = {}
        self._types: dict[str, ua.NodeId] = {}
        self.namespace = 0

    async def build(self, url: str, other_namespaces: int = 0) -> None:
        server = self.server
        await server.init()
        server.set_endpoint(url)
        server.set_server_name("troughctl simulated field")
        await server.set_application_uri(URI)
        for number in range(other_namespaces):
            await server.register_namespace(f"{URI}:{number}")
        self.namespace = await server.register_namespace(SIMULATION)
        server.set_identity_tokens([ua.AnonymousIdentityToken, ua.UserNameIdentityToken])
        if self._keys:
            await server.load_certificate(self._keys / "field.der")
            await server.load_private_key(self._keys / "field-key.pem")
            policies = [p for p in ua.SecurityPolicyType if "Sha256" in p.name]
        else:
            policies = [ua.SecurityPolicyType.NoSecurity]
        server.set_security_policy(policies)
        for name, base in _OWN_TYPES.items():
            parent, own = server.get_node(standard(base)), self.node(name)
            self._types[name] = (await parent.add_data_type(own, f"{self.namespace}:{name}")).nodeid
        if self._strict:
            server.limits.max_message_size = LARGEST_MESSAGE
            server.iserver.max_session_timeout_ms = 1000 * LONGEST_SILENCE
            await self.limit_nodes(MOST_NODES, stated=True)

    async def start(self) -> None:
        vars(uaprocessor)["struct_from_binary"] = _decode
        await self.server.start()
        self.server.iserver.attribute_service = self._attributes

    async def limit_nodes(self, most: dict[str, int], *, stated: bool) -> None:
        """In one request to each service."""
        self._attributes.most_nodes = most
        for service, limit in most.items() if stated else ():
            node = standard(f"Server_ServerCapabilities_OperationLimits_MaxNodesPer{service}")
            await self.server.get_node(node).write_value(limit, ua.VariantType.UInt32)

    def node(self, name: str) -> ua.NodeId:
        return ua.NodeId(ua.String(name), ua.Int16(self.namespace))

    async def add(self, name: str, value: Any, kind: str, *, writable: bool, plain: bool) -> None:
        """`name` is Folder.Variable. A `plain` one takes a write from any client."""
        folder, short = name.split(".")
        if folder not in self._folders:
            self._folders[folder] = await self.server.nodes.objects.add_folder(
                self.namespace, folder
            )
        variable = await self._folders[folder].add_variable(
            self.node(name),
            f"{self.namespace}:{short}",
            value,
            variant_type(kind),
            self._types.get(kind),
        )
        if writable:
            await variable.set_writable()
            if self._strict and not plain:
                self._attributes.strict.add(variable.nodeid)

    def get(self, name: str) -> Any:
        variant = self.server.read_attribute_value(self.node(name)).Value
        return variant.Value if variant else None

    async def set(self, name: str, value: Any, kind: str, code: int | None) -> None:
        """The source's timestamp moves only with a change. With no `code`, the node goes stale."""
        node, now = self.node(name), datetime.now(UTC)
        if code is None:
            self._attributes.cut_off.setdefault(node, now)
            return
        self._attributes.cut_off.pop(node, None)
        was = self.server.read_attribute_value(node)
        if (
            was.Value
            and was.StatusCode
            and (was.Value.Value, was.StatusCode.value) == (value, code)
        ):
            return
        data = ua.DataValue(
            ua.Variant(value, variant_type(kind)),
            ua.StatusCode(ua.UInt32(code)),
            SourceTimestamp=now - _CLOCK_BEHIND * self._strict,  # type: ignore[arg-type]
        )
        await self.server.write_attribute_value(node, data)
