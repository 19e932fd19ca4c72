"""`troughctl sweep`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from troughctl.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default="troughctl-sweep", metavar="DIR", help="(%(default)s)")
    add(
        "--vary",
        action="append",
        nargs="+",
        default=[],
        metavar=("KEY=VALUES", "VALUE"),
        help="A list of the grid, as max_clusters=1,2,5, seed=0..9, weather=days/*.csv or "
        "date=2017-04-01..2017-04-30. Repeat it for each list.",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="Local processes (one for each core).")
    where("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use instead.")
    options.add_scenario(parser)


def execute(arguments: Namespace) -> None:
    from troughctl.cli.sweeping import run_sweep

    run_sweep(arguments)
