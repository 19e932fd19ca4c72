"""`troughctl init`."""

from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from troughctl import _atomic


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, default="scenario.toml", help="(%(default)s)")


def execute(arguments: Namespace) -> None:
    if arguments.file.exists():
        raise ValueError(f"{arguments.file} exists already; give another name")
    with _atomic.replacing(arguments.file) as path:
        path.write_bytes((files("troughctl.study") / "starter.toml").read_bytes())
    print(f"Wrote {arguments.file}. Edit it, then: troughctl run {arguments.file}")
