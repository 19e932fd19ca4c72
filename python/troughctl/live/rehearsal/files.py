"""The files with which `troughctl serve` reaches the simulated field."""

import tomllib
from dataclasses import asdict
from pathlib import Path

from troughctl import _atomic, _toml
from troughctl.live.certificates import write_pair
from troughctl.live.config import VERSION
from troughctl.live.rehearsal import node_map
from troughctl.study import Study

TAG_FILE = "tags.toml"
_OPEN = {"security": "none"}
_SECURE = {
    "security": "encrypt",
    "server_certificate": "field.der",
    "certificate": "service.der",
    "private_key": "service-key.pem",
}
_RECORDS = {"history": "history", "status_page": "status.html"}


def write_tag_file(folder: Path, study: Study, url: str, speed: float, *, secure: bool) -> bool:
    """False if a different one is there already. It may have been edited, so it stays."""
    scenario = study.scenario
    site = node_map.site_of(scenario)
    computed = ("optics", "sun_elevation") if site else ()
    sensors, commands = node_map.sensors(scenario), node_map.commands(scenario)
    text = _toml.dumps(
        {
            "version": VERSION,
            "name": scenario.name,
            "server": {"url": url} | (_SECURE if secure else _OPEN),
            "service": {"write": False, "speed": speed, **_RECORDS},
            **({"site": asdict(site)} if site else {}),
            "read": {name: n.entry() for name, n in sensors.items() if name not in computed},
            "write": {name: nodes.entry() for name, nodes in commands.items()},
            "controller": study.contenders[0].table(),
            "plant": study.tables["plant"],
        }
    ).encode(errors="replace")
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
    for party in ("field", "service"):
        if not (folder / f"{party}.der").exists():
            write_pair(folder, party, f"urn:troughctl:{party}", host, days=365)
