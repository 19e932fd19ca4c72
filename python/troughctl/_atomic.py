"""Replace files so that an interrupt or a full disk leaves the earlier ones whole."""

import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_SCRATCH_PREFIX = ".unfinished-"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path, with the same name, that replaces `path` only if all goes well."""
    with replacing_files(path.parent) as scratch:
        yield scratch / path.name


@contextmanager
def replacing_files(folder: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose content moves into `folder`, all or none, if all goes well.

    Other things in `folder` stay, but for those named in `stale`, which would pass for new.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, where a folder is needed")
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=folder) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        for path in new.rglob("*"):
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        names = sorted({*os.listdir(new), *stale})
        with _signals_deferred():
            if len(names) == 1 and (new / names[0]).is_file():
                os.replace(new / names[0], folder / names[0])
            else:
                _move_all(
                    [(folder / n, old / n) for n in names if os.path.lexists(folder / n)]
                    + [(new / n, folder / n) for n in names if (new / n).exists()]
                )


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


@contextmanager
def _signals_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
