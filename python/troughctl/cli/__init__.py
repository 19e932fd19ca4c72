"""The `troughctl` command. Each subcommand is a module with `add_arguments` and `execute`."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from traceback import clear_frames
from typing import NoReturn

from troughctl._extras import MissingExtraError
from troughctl.cli import certificate, check, compare, field, fit, init, report, run, serve, sweep
from troughctl.cli.terminal import tell

__all__ = ["main"]

_COMMANDS = {
    "init": init,
    "run": run,
    "compare": compare,
    "sweep": sweep,
    "fit": fit,
    "report": report,
    "serve": serve,
    "check": check,
    "certificate": certificate,
    "field": field,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        tell("error", f"{message} (see {self.prog} --help)")
        self.exit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Not every terminal has "°" or the letters of a file's name.
        sys.stdout.reconfigure(errors="replace")
    parser = _Parser(
        prog="troughctl",
        description="Distributed nonlinear MPC for parabolic-trough solar fields.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(dest="command", title="commands")
    for name, module in _COMMANDS.items():
        module.add_arguments(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 2
    # So that being stopped also clears away unfinished files.
    on_term = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _COMMANDS[arguments.command].execute(arguments)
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
