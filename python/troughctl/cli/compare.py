"""Set side by side a scenario's controllers, the MPC and plant practice, or the paper's seven."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from troughctl.cli import options
from troughctl.cli.execution import run_study
from troughctl.report import failures, text
from troughctl.study.results.result import Result


def add_arguments(parser: ArgumentParser) -> None:
    options.add_arguments(parser, out="troughctl-comparison")


def execute(arguments: Namespace) -> None:
    run_study(arguments, _show, compared=True)


def _show(results: Sequence[Result]) -> None:
    print(f"{results[0].name}: {text.extent(results[0])}\n")
    summaries = {result.label: result.summary for result in results}
    print(text.comparison_table(summaries, results[0].start))
    for result in results:
        if lines := failures.lines(result):
            print(f"\n{result.label}", *lines, sep="\n  ")
