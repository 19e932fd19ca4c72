"""Finished runs, a file each, named by the hash of their inputs."""

import json
from pathlib import Path

from troughctl._atomic import replacing
from troughctl.study.sweep.runs import Outcome, Run

FORMAT_VERSION = 1


def save(folder: Path, run: Run, outcome: Outcome) -> None:
    """Whole or not at all."""
    record = {"format_version": FORMAT_VERSION, "scenario": run.tables, "outcome": outcome}
    with replacing(_path(folder, run)) as draft:
        draft.write_text(json.dumps(record, indent=1, default=str), encoding="utf-8")


def load(folder: Path, run: Run) -> Outcome | None:
    """None if the run is still to do, as it is when its file is damaged."""
    path = _path(folder, run)
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
        if version == FORMAT_VERSION:
            return {
                key: record["outcome"][key]
                for key in ("summary", "agents", "notes", "warnings", "versions")
            }
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    raise ValueError(f"{path}: this troughctl reads version {FORMAT_VERSION}, not {version!r}")


def _path(folder: Path, run: Run) -> Path:
    return folder / "runs" / f"{run.key}.json"
