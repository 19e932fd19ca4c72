"""The simulated field's OPC UA server and its nodes."""

import os
from collections.abc import Mapping
from datetime import UTC, datetime
from hmac import compare_digest
from pathlib import Path
from typing import Any

import numpy as np
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from troughctl._checks import Floats
from troughctl._toml import Table
from troughctl.live import rehearsal, tags
from troughctl.live.security import PASSWORD, USERNAME
from troughctl.simulation import Scenario

_SPOILERS = {
    "Bad": ua.StatusCodes.BadSensorFailure,
    "Uncertain": ua.StatusCodes.UncertainSensorNotAccurate,
    "Stale": None,
}
_FIRST_VALUES = {"in_service": True, "status": "", "heartbeat": 0}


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


class FieldNodes:
    def __init__(self, scenario: Scenario, keys: Path | None) -> None:
        """`keys` is the folder of certificates, for a secure server."""
        self._keys = keys
        trusted = (keys / "service.der").read_bytes() if keys else None
        self.server = Server(user_manager=_Doorman(trusted))
        tables, loops = rehearsal.tags_of(scenario), scenario.plant.loops
        self._sensors = tags.build_tags(Table(tables["read"]), tags.READ, loops, np.inf)
        self._commands = tags.build_tags(Table(tables["write"]), tags.WRITE, loops, np.inf)

    async def build(self, url: str, speed: float) -> None:
        server = self.server
        await server.init()
        server.set_endpoint(url)
        server.set_server_name("troughctl simulated field")
        await server.set_application_uri(rehearsal.application_uri("field"))
        await server.register_namespace(rehearsal.application_uri("tags"))
        server.set_identity_tokens([ua.AnonymousIdentityToken, ua.UserNameIdentityToken])
        if self._keys:
            await server.load_certificate(self._keys / "field.der")
            await server.load_private_key(self._keys / "field-key.pem")
            policies = [p for p in ua.SecurityPolicyType if "Sha256" in p.name]
        else:
            policies = [ua.SecurityPolicyType.NoSecurity]
        server.set_security_policy(policies)

        entries: list[tuple[ua.NodeId, object, bool]] = [
            (node, _FIRST_VALUES.get(name, 0.0), mapped is self._commands)
            for mapped in (self._sensors, self._commands)
            for name, tag in mapped.items()
            for node in tag.nodes
        ]
        entries += [(_spoiler(name), "", True) for name in _SPOILERS]
        entries += [(ua.NodeId.from_string(tags.SPEED_NODE), speed, False)]
        folders = {}
        for node, value, writable in entries:
            folder, name = str(node.Identifier).split(".")
            if folder not in folders:
                folders[folder] = await server.nodes.objects.add_folder(2, folder)
            variable = await folders[folder].add_variable(node, f"2:{name}", value)
            if writable:
                await variable.set_writable()

    async def publish(self, readings: Mapping[str, Any]) -> None:
        """From the controller's units, spoiling those that a client has asked to have spoilt."""
        spoilt = {
            identifier: code
            for name, code in _SPOILERS.items()
            for identifier in (self._value(_spoiler(name)) or "").replace(",", " ").split()
        }
        now = datetime.now(UTC)
        for name, tag in self._sensors.items():
            values = tag.to_theirs(np.atleast_1d(readings[name]).astype(float)).tolist()
            for node, value in zip(tag.nodes, values, strict=True):
                if (code := spoilt.get(node.Identifier, ua.StatusCodes.Good)) is not None:
                    data = ua.DataValue(
                        ua.Variant(bool(value) if name == "in_service" else value),
                        ua.StatusCode(ua.UInt32(code)),
                        SourceTimestamp=now,  # type: ignore[arg-type]
                    )
                    await self.server.write_attribute_value(node, data)

    def command(self, name: str) -> Floats:
        """What a client last wrote, in the controller's units."""
        tag = self._commands[name]
        return tag.to_ours(np.array([self._value(node) for node in tag.nodes], dtype=float))

    def _value(self, node: ua.NodeId) -> Any:
        variant = self.server.read_attribute_value(node).Value
        return variant.Value if variant else None


def _spoiler(name: str) -> ua.NodeId:
    return ua.NodeId.from_string(f"ns=2;s=Simulation.{name}")
