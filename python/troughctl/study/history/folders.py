"""A history's folders: one for each UTC day, and another whenever a day cannot go on in it."""

import re
from datetime import date
from pathlib import Path

from troughctl.study.history.columns import OF_PARTS

VERSION = 1
ABOUT, STEPS = "history.toml", "steps.csv"
TABLES = (STEPS, *(f"{signal}.csv" for signal in OF_PARTS))
_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(?:\.(\d+))?")


def day_folders(history: Path) -> list[Path]:
    """Those that say what they hold."""
    named = (path for path in history.iterdir() if _NAME.fullmatch(path.name))
    return sorted(path for path in named if (path / ABOUT).is_file())


def next_folder(history: Path, day: date) -> Path:
    """A name that is free, and that follows those which the day already has."""
    names = (_NAME.fullmatch(path.name) for path in history.glob(f"{day}*"))
    last = max((int(name[2] or 1) for name in names if name), default=0)
    return history / (f"{day}.{last + 1}" if last else str(day))
