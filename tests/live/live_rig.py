"""A tag file of release 0.1.0 to change, and a server in this process."""

import asyncio
import socket
from pathlib import Path

from troughctl.live.config import load_config
from troughctl.live.rehearsal.plc import Plc

SAMPLE = (Path(__file__).parents[1] / "stored" / "tags-1.toml").read_text()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def load(folder, *changes, write=False):
    text = SAMPLE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "tags.toml").write_text(text, encoding="utf-8")
    return load_config(folder / "tags.toml", write=write)


def with_plc(keys, work, other_namespaces=0, strict=True):
    """`work` gets the running server, and its port."""

    async def main():
        plc, port = Plc(keys, strict=strict), free_port()
        await plc.build(f"opc.tcp://127.0.0.1:{port}", other_namespaces)
        await plc.start()
        try:
            await work(plc, port)
        finally:
            await plc.server.stop()

    asyncio.run(main())
