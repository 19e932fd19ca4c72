"""Control a real field over OPC UA. It only advises until writing is switched on."""

import asyncio
from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl._extras import require


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="The tag file, in TOML.")
    parser.add_argument("--write", action="store_true", help="Write the flows to the plant.")


def execute(arguments: Namespace) -> None:
    require("asyncua", "live")
    from troughctl.live.config import load_config
    from troughctl.live.service import serve

    asyncio.run(serve(load_config(arguments.file, write=arguments.write)))
