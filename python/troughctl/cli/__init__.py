"""The `troughctl` command. Each subcommand is a module with `add_arguments` and `execute`.

Only the chosen one is imported, and it imports in `execute` what its help does not need.
"""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from troughctl.cli.terminal import tell

__all__ = ["main"]

_COMMANDS = {
    "init": "Write a commented scenario file to start from.",
    "run": "Control a simulated field, and write its summary, time series and report.",
    "compare": "Set side by side a scenario's controllers, the MPC and plant "
    "practice, or the paper's seven.",
    "sweep": "Run a grid of settings over many days, and tabulate them. Run it again to resume.",
    "fit": "Fit a plant's efficiency, heat loss and inertia to a log, and write "
    "the plant and a report.",
    "report": "Write the HTML report of the service's history, or of a results folder.",
    "serve": "Control a real field over OPC UA. It only advises until writing is switched on.",
    "check": "Read every tag of a tag file once, and show what is wrong. It writes nothing.",
    "certificate": "Make the self-signed certificate and key with which the service "
    "reaches a plant.",
    "field": "Serve a simulated field over OPC UA, and write the tag file that reaches it.",
}


def _module(command: str) -> ModuleType:
    return import_module(f"troughctl.cli.{command}")


class _Parser(argparse.ArgumentParser):
    def __init__(self, *, command: str | None = None, **words: Any) -> None:
        super().__init__(allow_abbrev=False, **words)
        self._command = command

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._command:
            _module(self._command).add_arguments(self)
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        tell("error", f"{message} (see {self.prog} --help)")
        self.exit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Not every terminal has "°" or the letters of a file's name.
        sys.stdout.reconfigure(errors="replace")
    parser = _Parser(
        prog="troughctl", description="Distributed nonlinear MPC for parabolic-trough solar fields."
    )
    commands = parser.add_subparsers(dest="command", title="commands")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary, description=summary, command=name)
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 2
    return _execute(arguments)


def _execute(arguments: argparse.Namespace) -> int:
    from traceback import clear_frames

    from troughctl._extras import MissingExtraError

    # So that being stopped also clears away unfinished files.
    on_term = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _module(arguments.command).execute(arguments)
    except OSError as error:
        tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except (ValueError, MissingExtraError) as error:
        tell("error", str(error))
        return 1
    except MemoryError as error:
        clear_frames(error.__traceback__)  # so that there is room to say so
        tell("error", "out of memory: try fewer loops, a shorter horizon or less weather")
        return 1
    except KeyboardInterrupt:
        tell("error", "interrupted")
        return 130
    finally:
        signal.signal(signal.SIGTERM, on_term)
    return 0
