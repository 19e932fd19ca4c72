"""Columns under a header, with names and numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from math import nan
from pathlib import Path

from troughctl.weather.options import WeatherOptions, option
from troughctl.weather.record import WeatherError
from troughctl.weather.source import Rows, Source, Text, sources

_BLANKS = frozenset(
    ["", "-", "--", "---", "–", "—", "?", "na", "n/a", "null", "none", "missing", "bad"]
)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_FRACTION = re.compile(r"[+-]?[\d.,]*\d([.,])\d+")
_CELLS_SAMPLED = 50_000


@dataclass(frozen=True)
class Table:
    """A file's header, the lines above it, and a way to stream the rows below it."""

    source: Source
    header_line: int
    titles: tuple[str, ...]
    above: Sequence[Sequence[str]]
    given_decimal: str | None

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The titles in lower case, with single spaces for spaces and underscores."""
        return tuple(map(tidy, self.titles))

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if it was given or if the first rows leave no doubt."""
        if self.given_decimal and isinstance(self.source, Text):
            return self.given_decimal
        cells = islice(chain.from_iterable(row for _, row in self.rows()), _CELLS_SAMPLED)
        marks = {
            match[1]
            for cell in set(map(str.strip, cells))
            if (match := _FRACTION.fullmatch(cell))
            and cell.count(match[1]) == 1
            and not _GROUPED[match[1]].fullmatch(cell)
        }
        return marks.pop() if len(marks) == 1 else None

    def find(self, *patterns: str) -> int | None:
        """The first column whose whole name matches, trying the patterns in order."""
        return next(iter(self.find_all(*patterns)), None)

    def find_all(self, *patterns: str) -> list[int]:
        """Every column that matches the first pattern that any does."""
        for pattern in map(re.compile, patterns):
            if found := [i for i, name in enumerate(self.names) if pattern.fullmatch(name)]:
                return found
        return []

    def named(self, title: str, key: str) -> int:
        """The column that the user named in option `key`."""
        name = tidy(title)
        count = self.names.count(name)
        if count != 1:
            raise WeatherError(
                f"it has {count or 'no'} columns named {title!r}: "
                f"set {option(key)} to one of {self.listing()}"
            )
        return self.names.index(name)

    def listing(self, columns: Sequence[int] | None = None) -> str:
        """Titles, for a message."""
        titles = self.titles if columns is None else [self.titles[i] for i in columns]
        shown = [repr(title.strip()[:40]) for title in titles if title.strip()]
        return ", ".join(shown[:30]) + (f" and {len(shown) - 30} more" if shown[30:] else "")

    def numbers(self, cells: Sequence[str], columns: Sequence[int]) -> list[float]:
        """The values of some of a row's cells. A blank one is NaN."""
        if self.decimal != ",":
            try:
                return [float(cells[column]) for column in columns]
            except ValueError:
                pass
        return [self.number(cells[column], self.titles[column]) for column in columns]

    def number(self, cell: str, name: str) -> float:
        text = "".join(unicodedata.normalize("NFKC", cell).split())
        text = text.replace("'", "").replace("\u2019", "").replace("−", "-")
        if "," in text and "." in text:
            text = text.replace("." if text.rfind(",") > text.rfind(".") else ",", "")
        elif self.decimal == "," and "." in text and _GROUPED["."].fullmatch(text):
            text = text.replace(".", "")
        elif self.decimal != "," and _GROUPED[","].fullmatch(text):
            if self.decimal is None:
                raise ValueError(
                    f"the comma in {cell!r} under {name!r} may mark decimals or thousands: "
                    f"set {option('decimal')} to ',' or '.'"
                )
            text = text.replace(",", "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            if text.lower() in _BLANKS or text.startswith("#"):
                return nan
            raise ValueError(f"{cell.strip()[:40]!r} under {name!r} is not a number") from None

    def rows(self) -> Rows:
        """Without empty rows, comments, and the header again where files were joined."""
        width = len(self.titles)
        probe = next((i for i, title in enumerate(self.titles) if i and title), 0)
        for line, cells in self.source.rows(self.header_line):
            if not "".join(cells).strip(" \t\x1a\ufeff") or cells[0].startswith("#"):
                continue
            cells += [""] * (width - len(cells))
            if cells[probe] != self.titles[probe]:
                yield line, cells


def candidate_tables(path: Path, options: WeatherOptions) -> Iterator[Table]:
    """Each way to take one of the file's first lines as its header."""
    for source in sources(path, options):
        head = source.head()
        for line, cells in enumerate(head):
            if sum(map(bool, cells)) > 1:
                yield Table(source, line + 1, tuple(cells), head[:line], options.decimal)


def tidy(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).replace("_", " ")
    return " ".join(re.sub("[\ufeff\u200b]", "", name).lstrip("# ").lower().split())
