"""The plant that a fit starts from, and the scenario file that it ends in."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import get_args

from troughctl import _toml
from troughctl.plant import Plant
from troughctl.study.document import Source, open_document
from troughctl.study.plants import build_plant, describe
from troughctl.study.schema import SCHEMA, VERSION
from troughctl.weather.options import option

PLANT, PAGE = "plant.toml", "fit.html"
_MARK = "# Written by troughctl fit."
PRESETS = [name for name in get_args(SCHEMA["plant"]["preset"]) if name != "none"]


def starting_plant(plant: Plant | Source, loops: int | None) -> tuple[Plant, tuple[str, ...]]:
    """From itself, a preset's name or a scenario, with notes."""
    if isinstance(plant, Plant) and loops is None:
        return plant, ()
    if isinstance(plant, Plant) or plant in PRESETS:
        document = open_document(None, {"plant": plant, "loops": loops}, option)
    elif isinstance(plant, str | PathLike) and not Path(plant).exists():
        raise ValueError(f"the plant {plant} is no file, and none of {', '.join(PRESETS)}")
    else:
        document = open_document(plant, {"loops": loops}, option)
        document.needs("plant")
    return build_plant(document.table("plant"))


def text(plant: Plant) -> str:
    """Whole, so that it needs no preset and no other file."""
    return f"{_MARK}\n{_toml.dumps({'version': VERSION, 'plant': describe(plant, 'none')})}"


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which a fit would replace anything but an earlier fit."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, where a folder is needed")
    path, advice = folder / PLANT, "write the fit to another folder"
    for own in filter(Path.exists, (path, folder / PAGE)):
        if own.is_dir() or any(given.exists() and given.samefile(own) for given in inputs):
            raise ValueError(f"{own} would be lost: {advice}")
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        raise ValueError(f"{path} was not written by a fit, and would be lost: {advice}")
