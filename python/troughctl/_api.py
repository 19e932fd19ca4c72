"""What the command line does, as functions."""

import errno
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from tqdm import tqdm

from troughctl import _atomic, report
from troughctl._toml import likely
from troughctl.plant import Plant
from troughctl.report.fit import write_fit_page
from troughctl.simulation.periods import count_steps
from troughctl.study import Source, Study, build_study, open_document
from troughctl.study.fitting import plant_file
from troughctl.study.fitting.fitter import fit_log
from troughctl.study.fitting.log import read_log
from troughctl.study.fitting.options import FitOptions
from troughctl.study.fitting.result import Fit
from troughctl.study.results import storage
from troughctl.study.results.recording import record_run
from troughctl.study.results.result import Result

Folder = str | PathLike[str]


def run(
    scenario: Source = None, *, out: Folder | None = None, progress: bool = True, **changes: Any
) -> Result:
    """Run a scenario file, a results folder, a dict of tables, "andasol", or the built-in day.

    Each keyword overrides it as the flag of the same name does. `out` is a folder to write.
    """
    study = build_study(open_document(scenario, changes), compared=False)
    return execute(study, out, progress=progress)[0]


def compare(
    scenario: Source = None, *, out: Folder | None = None, progress: bool = True, **changes: Any
) -> dict[str, Result]:
    """As `run`, for each controller under `[[compare]]`, by name.

    With none, a plant with collectors or subfields gets "recommended" and "practice", and any other
    the paper's seven.
    """
    study = build_study(open_document(scenario, changes), compared=True)
    return {result.label: result for result in execute(study, out, progress=progress)}


def fit(
    log: Folder | Sequence[Folder],
    plant: Plant | Source,
    *,
    loops: int | None = None,
    out: Folder | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Fit a plant's efficiency, heat loss and inertia to a log, in one file or several.

    `plant` is a `Plant`, a preset's name or a scenario. Each keyword is as the flag of that name.
    """
    known = [item.name for item in fields(FitOptions)]
    for name in options.keys() - known:
        raise ValueError(f"unknown keyword {name!r}; {likely(name, known)}")
    settings = FitOptions(**{key: value for key, value in options.items() if value is not None})
    paths = [Path(log)] if isinstance(log, str | PathLike) else [Path(each) for each in log]
    given, notes = plant_file.starting_plant(plant, loops)
    if out is not None:
        inputs = [Path(plant)] if isinstance(plant, str | PathLike) else []
        plant_file.check_folder(Path(out), paths + inputs)
    with tqdm(unit=" replays", leave=False, disable=None if progress else True) as bar:
        found = fit_log(given, read_log(paths, settings), settings, bar.update)
    found = replace(found, notes=notes + found.notes)
    if out is not None:
        with _full_disk_named(Path(out)), _atomic.replacing_files(Path(out)) as new:
            (new / plant_file.PLANT).write_text(plant_file.text(found.plant), encoding="utf-8")
            write_fit_page(new / plant_file.PAGE, found)
    return found


def load_result(folder: Folder) -> Result:
    """What `run` wrote."""
    results = storage.read_results(Path(folder))
    if len(results) != 1:
        raise ValueError(f"{folder} holds a comparison; read it with load_comparison")
    return results[0]


def load_comparison(folder: Folder) -> dict[str, Result]:
    """What `compare` wrote."""
    return {result.label: result for result in storage.read_results(Path(folder))}


def execute(study: Study, out: Folder | None, *, progress: bool) -> list[Result]:
    """Run each of a study's controllers. Earlier results in `out` stay until all is written."""
    if out is None:
        scratch = _Scratch()
        return _moved(_run_all(study, scratch.path, progress), scratch.path, scratch)
    home = Path(out)
    with _full_disk_named(home), _atomic.replacing_files(home, storage.earlier_series(home)) as new:
        results = _run_all(study, new, progress)
        storage.write_records(new, home, results, compared=study.compared)
        report.write_page(new / storage.PAGE, results)
    return _moved(results, home.resolve())


class _Scratch:
    """A folder that lasts as long as the results that refer to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="troughctl-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _run_all(study: Study, folder: Path, progress: bool) -> list[Result]:
    steps = sum(count_steps(study.scenario, each.settings) for each in study.contenders)
    with tqdm(total=steps, unit="step", leave=False, disable=None if progress else True) as bar:
        return [
            record_run(
                study, each, folder / storage.series_name(n if study.compared else None), bar.update
            )
            for n, each in enumerate(study.contenders, 1)
        ]


def _moved(results: list[Result], folder: Path, scratch: object = None) -> list[Result]:
    return [
        replace(r, _series=replace(r._series, path=folder / r._series.path.name, scratch=scratch))
        for r in results
    ]


@contextmanager
def _full_disk_named(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        reason = f"{error.strerror}; any earlier results are unchanged"
        raise OSError(error.errno, reason, str(folder)) from None
