"""The tag file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from troughctl import _checks as check
from troughctl import _toml
from troughctl.live import security, tags
from troughctl.plant import Plant, design_reference
from troughctl.study import schema as scenario
from troughctl.study.controllers import Contender, build_contender
from troughctl.study.document import beside, find_sam_beside, open_document
from troughctl.study.plants import build_plant
from troughctl.study.units import plausible

VERSION = 1
MAX_SPEED = 1000.0
_STALE_PERIODS = 4
_SECRET = re.compile(r"pass|pwd|secret|user|token|@", re.IGNORECASE)
_SCHEMA: dict[str, Any] = {
    "version": Literal[1],
    "server": security.SCHEMA,
    "service": {"write": bool, "state": str, "speed": float, "max_age": float, "t_ref": float},
    "plant": scenario.SCHEMA["plant"] | {"file": str},
    "controller": scenario.SCHEMA["controller"],
    "read": tags.schema(tags.READ, max_age=float),
    "write": tags.schema(tags.WRITE),
}


@dataclass(frozen=True, kw_only=True)
class Config:
    endpoint: security.Endpoint
    plant: Plant
    contender: Contender
    reads: dict[str, tags.Tag]
    writes: dict[str, tags.Tag]
    """Empty while advising."""
    t_ref: float
    """Serves if no tag gives it, °C."""
    state: Path
    speed: float

    @property
    def interval(self) -> float:
        """Wall time between steps, s."""
        return self.contender.settings.period / self.speed


def load_config(path: Path, *, write: bool = False) -> Config:
    """Everything is checked here, before any connection. `write` switches writing on."""
    document = _read(path)
    document.needs("server", "plant", "read")
    service, read, written = (document.table(key) for key in ("service", "read", "write"))
    plant = _plant(path, document)
    contender = build_contender(document.table("controller"), plant)
    settings = contender.settings
    with service.blamed():
        speed = check.number("speed", service.values.get("speed", 1.0), 1, MAX_SPEED)
    max_age = service.values.get("max_age", _STALE_PERIODS * settings.period)
    if not max_age > 0:
        raise service.error("max_age", "max_age must be above 0, or inf")
    plausible(service, "t_ref", "°C", plant.t_min, plant.t_max)
    if "t_ref" in service.values and "t_ref" in read.values:
        raise service.error("t_ref", "give t_ref in [service] or in [read], not both")
    if settings.deadline is None:
        settings = replace(settings, deadline=settings.period / speed / 2)

    read.needs("t_out", "t_in", "t_ambient", "dni")
    write = write or service.values.get("write", False)
    if write:
        written.needs("flow", "heartbeat", *(["defocus"] if settings.protect else []))
    elif "flow" not in read.values:
        raise read.error(None, "[read] needs flow while advising, as others then set the flows")
    writes = tags.build_tags(written, tags.WRITE, plant.loops, max_age)
    reads = tags.build_tags(read, tags.READ, plant.loops, max_age)
    inputs = {node for name, tag in reads.items() if name not in writes for node in tag.nodes}
    for name, tag in writes.items():
        if inputs.intersection(tag.nodes):
            raise written.error(name, f"{name} would write over another signal in [read]")
    return Config(
        endpoint=security.build_endpoint(document.table("server"), path.parent),
        plant=plant,
        contender=replace(contender, settings=settings),
        reads=reads,
        writes=writes if write else {},
        t_ref=service.values.get("t_ref", design_reference(plant)),
        state=path.parent / service.values.get("state", f"{path.stem}.state"),
        speed=speed,
    )


def _plant(path: Path, document: _toml.Table) -> Plant:
    """The tag file's own, or that of the scenario file that it names."""
    find_sam_beside(path, document)
    table = document.table("plant")
    if "file" in table.values:
        if len(table.values) > 1:
            raise table.error("file", "file gives the whole plant, so [plant] takes no other key")
        if not (file := Path(beside(path, table.values["file"]))).is_file():
            raise table.error("file", f"there is no file {file}")
        table = open_document(file, {}).table("plant")
    table.needs("loops")
    return build_plant(table)[0]


def _read(path: Path) -> _toml.Table:
    try:
        document = _toml.read(path, VERSION)
        server = document.table("server")
        for key in filter(_SECRET.search, server.values if isinstance(server.values, dict) else ()):
            raise server.error(key, security.NO_SECRETS_HERE)
        _toml.check(document, _SCHEMA, scenario.SYNONYMS)
    except ValueError as error:
        # These errors quote the line or the value, where someone may have put a secret.
        cause, *quoted = re.split(r""" in (?=['"])|, not """, str(error), maxsplit=1)
        if quoted and re.search(rf"{_SECRET.pattern}|url|key", quoted[0], re.IGNORECASE):
            raise ValueError(cause) from None
        raise
    return document
