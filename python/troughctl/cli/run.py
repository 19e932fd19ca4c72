"""Control a simulated field, and write its summary, time series and report."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from troughctl.cli import options
from troughctl.cli.execution import run_study
from troughctl.report import failures, text
from troughctl.study.results.result import Result


def add_arguments(parser: ArgumentParser) -> None:
    options.add_arguments(parser, out="troughctl-out")


def execute(arguments: Namespace) -> None:
    run_study(arguments, _show, compared=False)


def _show(results: Sequence[Result]) -> None:
    (result,) = results
    print(f"{result.name}: {text.extent(result)}; {result.controller}")
    modes = text.have_modes([result.summary])
    for name, value in text.headline(result.summary, modes, result.start).items():
        print(f"  {name:<19}{value}")
    for line in failures.lines(result):
        print(f"  {line}")
