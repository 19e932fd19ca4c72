"""`troughctl compare`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from troughctl.cli import options

if TYPE_CHECKING:
    from troughctl.study.results.result import Result


def add_arguments(parser: ArgumentParser) -> None:
    options.add_arguments(parser, out="troughctl-comparison")


def execute(arguments: Namespace) -> None:
    from troughctl.cli.execution import run_study

    run_study(arguments, _show, compared=True)


def _show(results: Sequence[Result]) -> None:
    from troughctl.report import failures, text

    print(f"{results[0].name}: {text.extent(results[0])}\n")
    summaries = {result.label: result.summary for result in results}
    print(text.comparison_table(summaries, results[0].start))
    for result in results:
        if lines := failures.lines(result):
            print(f"\n{result.label}", *lines, sep="\n  ")
