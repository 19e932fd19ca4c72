"""The state file. Neither damage nor a full disk stops control."""

from itertools import count
from pathlib import Path

from troughctl.control.controller import Controller
from troughctl.live.process import log
from troughctl.state import restore_state, save_state


def resume(controller: Controller, path: Path) -> bool:
    """Whether there was a state to carry on from. One that cannot be used is kept aside."""
    if not path.exists():
        return False
    try:
        restore_state(controller, path)
    except ValueError as error:
        names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
        aside = path.rename(next(name for name in names if not name.exists()))
        log("state_damaged", reason=str(error), kept_as=str(aside))
        return False
    return True


def remember(controller: Controller, path: Path) -> str | None:
    """Why the state could not be saved, if it could not."""
    try:
        save_state(controller, path)
    except (OSError, ValueError) as error:
        return str(error)
    return None
