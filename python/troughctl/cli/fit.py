"""`troughctl fit`."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from troughctl.cli.options import field_docs, flag
from troughctl.cli.terminal import tell
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.plant_file import PAGE, PLANT, PRESETS
from troughctl.weather import WeatherOptions


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("log", nargs="+", type=Path, help="Tables of inlet, outlet, flow and DNI, or a history.")
    add(
        "--plant",
        required=True,
        metavar="PLANT",
        help=f"To start from: a scenario file, or one of {', '.join(PRESETS)}.",
    )
    add("--loops", type=int, metavar="N", help="In the plant that is written.")
    add("--out", type=Path, default="troughctl-fit", metavar="DIR", help="(%(default)s)")
    helps = field_docs(WeatherOptions) | field_docs(FitOptions)
    for item in fields(FitOptions):
        kind = (get_args(item.type) or (item.type,))[0]
        how: dict[str, Any] = {"type": kind, "metavar": {int: "N", float: "X"}.get(kind, "TEXT")}
        if kind is bool:
            how = {"action": BooleanOptionalAction}
        add(flag(item.name), help=helps[item.name].replace("%", "%%"), **how)


def execute(arguments: Namespace) -> None:
    from troughctl import _api
    from troughctl.report.fit import error_rows, parameter_rows
    from troughctl.report.text import aligned

    given = {item.name: getattr(arguments, item.name) for item in fields(FitOptions)}
    fit = _api.fit(
        arguments.log, arguments.plant, loops=arguments.loops, out=arguments.out, **given
    )
    for kind, lines in (("note", fit.notes), ("warning", fit.warnings)):
        for line in lines:
            tell(kind, line)
    print(aligned(parameter_rows(fit)), aligned(error_rows(fit)), sep="\n\n")
    print(f"\nWrote {arguments.out / PLANT}; open {arguments.out / PAGE}")
