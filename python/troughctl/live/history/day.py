"""One folder of a history, as the service writes it."""

import csv
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, Self

from troughctl._atomic import replacing
from troughctl.live.history.lines import Line
from troughctl.study.history.folders import ABOUT, STEPS, TABLES, VERSION

_MARK = "# Written by troughctl serve, which deletes this day when the history is full."
_OPENING = re.compile(rf"{re.escape(_MARK)}\s+version = \d+\s+serial = (\d+)".encode())


def about(serial: int, description: str) -> bytes:
    """The content of a day's `history.toml`."""
    return f"{_MARK}\nversion = {VERSION}\nserial = {serial}\n{description}".encode(
        errors="replace"
    )


@dataclass
class Day:
    path: Path
    serial: int
    """The order in which folders were begun, which no clock can upset."""
    size: int

    @classmethod
    def found(cls, path: Path) -> Self | None:
        """None unless the service wrote it."""
        with (path / ABOUT).open("rb") as file:
            opening = _OPENING.search(file.read(200))
        if opening is None or path.is_symlink():
            return None
        return cls(path, int(opening[1]), _size(path))

    @classmethod
    def begun(cls, path: Path, serial: int, description: str) -> Self:
        try:
            with replacing(path / ABOUT) as draft:
                draft.write_bytes(about(serial, description))
        except OSError:
            with suppress(OSError):
                path.rmdir()
            raise
        return cls(path, serial, _size(path))

    def is_as_left(self) -> bool:
        """Whether nobody has changed or removed its files."""
        return _size(self.path) == self.size

    def resume(self, description: str, lines: dict[str, Line], at: datetime) -> bool:
        """Mend its tables' ends, and say whether a step at this time may follow them."""
        if (self.path / ABOUT).read_bytes() != about(self.serial, description):
            return False
        if not self.has_columns_for(lines):
            return False
        try:
            last = {name: _mend(self.path / name) for name in TABLES if (self.path / name).exists()}
        except PermissionError:  # as while a spreadsheet on Windows has it open
            return False
        self.size = _size(self.path)
        try:
            stamp = last.get(STEPS, b"").partition(b",")[0].decode()
            return not stamp or datetime.fromisoformat(stamp) < at
        except (ValueError, TypeError):
            return False

    def has_columns_for(self, lines: dict[str, Line]) -> bool:
        for name, line in lines.items():
            with suppress(FileNotFoundError), (self.path / name).open("rb") as file:
                # A header that was cut short is mended, and written again.
                if not line.header.startswith(file.read(len(line.header))):
                    return False
        return True

    def growth(self, lines: dict[str, Line]) -> int:
        """By how many bytes `append` would."""
        return sum(len(self._content(name, line)) for name, line in lines.items())

    def append(self, lines: dict[str, Line]) -> None:
        # Opened anew each time, so that others may copy, move or delete the files meanwhile.
        for name, line in lines.items():
            path = self.path / name
            content, before = self._content(name, line), _file_size(path)
            try:
                with path.open("ab") as file:
                    file.write(content)
            except OSError:
                with suppress(OSError):
                    os.truncate(path, before)
                raise
            self.size += len(content)

    def delete(self) -> None:
        """Whatever else is in the folder stays. The mark goes last, so that a retry finds it."""
        for name in (*TABLES, ABOUT):
            (self.path / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()

    def _content(self, name: str, line: Line) -> bytes:
        return line.row if _file_size(self.path / name) else line.header + line.row


def _file_size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _size(folder: Path) -> int:
    return sum(_file_size(folder / name) for name in (ABOUT, *TABLES))


def _mend(table: Path) -> bytes:
    """Cut off what a power failure left of a line, and give the last row, if there is one."""
    with table.open("r+b") as file:
        width, end = file.readline().count(b",") + 1, file.seek(0, os.SEEK_END)
        start, tail = _line_before(file, end)
        if start and _is_whole(tail, width):
            file.write(b"\n")  # as some editors drop it
            return tail
        file.truncate(start)
        start, row = _line_before(file, max(start - 1, 0))
        return row if start else b""


def _is_whole(row: bytes, width: int) -> bool:
    try:
        cells = next(csv.reader([row.decode(errors="replace")]), [])
    except csv.Error:
        return False
    return len(cells) == width and cells[-1] == str(VERSION)


def _line_before(file: BinaryIO, end: int) -> tuple[int, bytes]:
    """Where the line that stops at `end` starts, and the line."""
    reach = 1 << 16
    while True:
        start = file.seek(max(end - reach, 0))
        _, newline, line = file.read(end - start).rpartition(b"\n")
        if newline or not start:
            return end - len(line), line
        reach *= 4
