"""Gives the program back the SIGINT that OSQP takes from it.

For the length of each solve, OSQP puts its own handler in place of the process's, and no setting
stops it. That handler sets a flag, whichever thread it runs on. The solve reports the flag only
if an iteration ends after it was set, so the flag itself is read.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from threading import RLock
from typing import Any

from osqp import ext_builtin

# OSQP has one flag and one saved handler, so overlapping solves could leave its own in for good.
_TURN = RLock()
if sys.platform != "win32":
    os.register_at_fork(
        before=_TURN.acquire, after_in_parent=_TURN.release, after_in_child=_TURN.release
    )

# A build that hides the function leaves only the status to go by.
_flag_is_set: Callable[[], int] = getattr(
    ctypes.PyDLL(ext_builtin.__file__), "osqp_is_interrupted", lambda: 0
)


class Interrupted(Exception):
    """A SIGINT went to OSQP, and is owed to the program."""


def solve(solver: Any) -> str:
    """The status in which OSQP's compiled solver ends, or `Interrupted`."""
    with _TURN:
        solver.solve()
        status: str = solver.info.status
        if _flag_is_set() or status == "interrupted":
            raise Interrupted
    return status


def pass_on_interrupt() -> None:
    """Send SIGINT again, now that the program's handler is back."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)  # there, os.kill ends the process
    else:
        # To the process and not this thread, so that it wakes a main thread that is waiting.
        os.kill(os.getpid(), signal.SIGINT)
