"""Keep what a controller has learnt in a file, for a bumpless restart."""

from os import PathLike
from pathlib import Path

from troughctl._atomic import replacing
from troughctl.control.controller import Controller

# Above the state of any loop: the most collectors, at the longest horizon.
_MOST_BYTES_A_LOOP = 30_000


def save_state(controller: Controller, path: str | PathLike[str]) -> None:
    """Write the file whole, or leave an earlier one as it was."""
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(controller._save())


def restore_state(controller: Controller, path: str | PathLike[str]) -> None:
    """Carry on from a file saved for the same plant. The settings may have changed since.

    A damaged file, or another plant's, raises `ValueError` and leaves the controller as it was.
    """
    try:
        if Path(path).stat().st_size > _MOST_BYTES_A_LOOP * (controller.plant.loops + 10):
            raise ValueError("it is too large to be this plant's, so it may be another plant's")
        controller._restore(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"cannot restore {path}: {error}") from None
