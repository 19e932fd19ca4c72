"""`troughctl serve`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl._extras import require
from troughctl.cli.terminal import tell


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="The tag file, in TOML.")
    parser.add_argument("--write", action="store_true", help="Write the flows to the plant.")


def execute(arguments: Namespace) -> None:
    import asyncio

    from troughctl.simulation.assumptions import kept_from_presets

    require("asyncua", "live")
    from troughctl.live.config import load_config
    from troughctl.live.service import serve

    config = load_config(arguments.file, write=arguments.write)
    for line in kept_from_presets(config.plant, simulated=False) + config.notes:
        tell("note", line)
    asyncio.run(serve(config))
