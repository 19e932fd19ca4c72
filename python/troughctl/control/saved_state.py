"""A controller's state as bytes: a JSON line, the core's own bytes, and a CRC-32 of both."""

import json
import zlib
from typing import Any

_FORMAT, _VERSION = "troughctl state", 1
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()


def pack(core: bytes, rest: dict[str, Any]) -> bytes:
    body = json.dumps({"format": _FORMAT, "version": _VERSION} | rest).encode() + b"\n" + core
    return body + _checksum(body)


def unpack(state: bytes) -> tuple[bytes, dict[str, Any]]:
    """Raises ValueError with a clause that says what is wrong with it."""
    if not state.startswith(_OPENING):
        raise ValueError("it is damaged, or is no saved controller state")
    if state[-4:] != _checksum(state[:-4]):
        raise ValueError("it is damaged or cut short")
    line, core = state[:-4].split(b"\n", 1)
    rest = json.loads(line)
    if rest["version"] > _VERSION:
        raise ValueError("it was saved by a newer troughctl")
    return core, rest


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")
