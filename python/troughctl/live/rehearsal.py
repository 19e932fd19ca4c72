"""The files with which `troughctl serve` reaches the simulated field."""

import tomllib
from pathlib import Path
from typing import Any

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from troughctl import _atomic, _toml
from troughctl.live.config import VERSION
from troughctl.simulation import Scenario
from troughctl.study import Study

TAG_FILE = "tags.toml"
_OPEN = {"security": "none"}


def _node(name: str, unit: str | None = None) -> dict[str, str]:
    return {"node": f"ns=2;s={name}"} | ({"unit": unit} if unit else {})


# In a plant's usual units, so that a rehearsal covers their conversion.
_TAGS: dict[str, Any] = {
    "read": {
        "t_out": _node("Loop{loop}.Outlet", "degC"),
        "t_in": _node("Field.Inlet", "degC"),
        "t_ambient": _node("Field.Ambient", "degC"),
        "dni": _node("Loop{loop}.DNI", "W/m2"),
        "flow": _node("Loop{loop}.Flow", "m3/h"),
        "defocus": _node("Loop{loop}.Defocus", "%"),
        "in_service": _node("Loop{loop}.InService"),
        "t_ref": _node("Field.Reference", "degC"),
        "optics": _node("Field.Optics", "fraction"),
        "flow_limit": _node("Field.PumpLimit", "m3/h"),
    },
    "write": {
        "flow": _node("Loop{loop}.FlowSetpoint", "m3/h"),
        "defocus": _node("Loop{loop}.DefocusSetpoint", "%"),
        "status": _node("Controller.Status"),
        "heartbeat": _node("Controller.Heartbeat"),
    },
}


def tags_of(scenario: Scenario) -> dict[str, Any]:
    """`[read]` and `[write]`. Pyrheliometers have one node, for their median."""
    if scenario.pyrheliometers is None:
        return _TAGS
    return _TAGS | {"read": _TAGS["read"] | {"dni": _node("Field.DNI", "W/m2")}}


def application_uri(party: str) -> str:
    return f"urn:troughctl:{party}"


def write_tag_file(folder: Path, study: Study, url: str, speed: float, *, secure: bool) -> bool:
    """False if a different one is there already. It may have been edited, so it stays."""
    files = {
        "server_certificate": "field.der",
        "certificate": "service.der",
        "private_key": "service-key.pem",
    }
    text = _toml.dumps(
        {
            "version": VERSION,
            "server": {"url": url} | ({"security": "encrypt", **files} if secure else _OPEN),
            "service": {"write": False, "speed": speed},
            **tags_of(study.scenario),
            "controller": study.contenders[0].table(),
            "plant": study.tables["plant"],
        }
    ).encode()
    path = folder / TAG_FILE
    if not path.exists():
        with _atomic.replacing(path) as scratch:
            scratch.write_bytes(text)
    try:
        return _toml.read(path, VERSION).values == tomllib.loads(text.decode())
    except ValueError:
        return False


def write_certificates(folder: Path, host: str) -> None:
    """A self-signed pair for each side that has none."""
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    for party in ("field", "service"):
        if (folder / f"{party}.der").exists():
            continue
        key = cert_gen.generate_private_key()
        names = [x509.UniformResourceIdentifier(application_uri(party)), x509.DNSName(host)]
        certificate = cert_gen.generate_self_signed_app_certificate(
            key, f"troughctl {party}", {}, names, uses
        )
        with _atomic.replacing_files(folder) as scratch:
            (scratch / f"{party}.der").write_bytes(certificate.public_bytes(Encoding.DER))
            key_file = scratch / f"{party}-key.pem"
            key_file.touch(0o600)
            key_file.write_bytes(cert_gen.dump_private_key_as_pem(key))
