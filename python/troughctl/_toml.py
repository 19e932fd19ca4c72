"""Read, check and write TOML. An error names its file, line and key, and the likely meaning."""

import codecs
import datetime as dt
import json
import os
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

MAX_BYTES = 20_000_000

Address = tuple[str | int, ...]
Schema = Mapping[str, Any]
"""Each key's type hint; a schema for a table; or a list of one schema for a list of tables."""

_NOUNS: dict[object, str] = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text in quotes",
    dt.date: "a date",
    dt.time: "a time of day",
}
_SLIPS = (
    (r"\xa0", "it has a no-break space, as from a web page; retype it"),
    (r"[“”‘’„]", "use straight quotes"),  # noqa: RUF001
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*-?\d+,\d", "use a decimal point, and [brackets] round a list"),
    (r"=\s*-?\.\d", "put a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*-?[\d.]+\s*[^\d\s.#]", 'give a number with no unit, and a time in quotes, as "2 h"'),
    (r"=\s*[^\W\d]", "put text in quotes"),
)


def schema_of(kind: type) -> dict[str, Any]:
    """A dataclass's fields as keys."""
    hints = get_type_hints(kind)
    return {item.name: hints[item.name] for item in fields(kind)}


def alternatives(hint: Any) -> list[Any]:
    """The members of a union, or the hint alone. TOML has no None."""
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]
    return [member for member in members if member is not NoneType]


@dataclass
class Table:
    """Values that know where they were written."""

    values: dict[str, Any]
    places: dict[Address, str] = field(default_factory=dict)
    """Shared by a whole document."""
    address: Address = ()

    def table(self, key: str) -> "Table":
        """A table within this one, empty if absent."""
        return Table(self.values.get(key, {}), self.places, (*self.address, key))

    def tables(self, key: str) -> list["Table"]:
        """A list of tables within this one."""
        rows = enumerate(self.values.get(key, []))
        return [Table(row, self.places, (*self.address, key, index)) for index, row in rows]

    def pick(self, keys: Collection[str]) -> dict[str, Any]:
        """Those of `keys` that were given."""
        return {key: value for key, value in self.values.items() if key in keys}

    def needs(self, *keys: str) -> None:
        """Refuse a table that lacks any of `keys`."""
        if missing := [key for key in keys if key not in self.values]:
            raise self.error(None, f"{_title(self.address)} needs {', '.join(missing)}")

    def error(self, key: str | None, message: str) -> ValueError:
        """An error at `key`, or at the nearest thing round it that has a place."""
        address = (*self.address, key or "")
        while address and address not in self.places:
            address = address[:-1]
        place = self.places.get(address)
        return ValueError(f"{place}: {message}" if place else message)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Place a `ValueError` at the first of this table's keys that it names."""
        try:
            yield
        except ValueError as error:
            named = (word for word in re.findall(r"\w+", str(error)) if word in self.values)
            raise self.error(next(named, None), str(error)) from None

    def check(self, schema: Schema, synonyms: Mapping[str, str] | None = None) -> None:
        """Refuse unknown keys and wrong types. `synonyms` maps what people write to a key."""
        self._check(schema, list(_addresses(schema)), synonyms or {})

    def _check(self, schema: Schema, known: list[Address], synonyms: Mapping[str, str]) -> None:
        for key, value in self.values.items():
            if key not in schema:
                advice = self._advice(key, schema, known, synonyms)
                raise self.error(key, f"unknown key {key!r} in {_title(self.address)}; {advice}")
            hint, title = schema[key], _title((*self.address, key))
            if isinstance(hint, Mapping):
                if not isinstance(value, dict):
                    raise self.error(key, f"{key} must be one table, headed {title}")
                self.table(key)._check(hint, known, synonyms)
            elif isinstance(hint, list):
                if not isinstance(value, list) or not all(isinstance(row, dict) for row in value):
                    raise self.error(key, f"{key} must be a list of tables, each headed [{title}]")
                for row in self.tables(key):
                    row._check(hint[0], known, synonyms)
            elif not _fits(value, hint):
                raise self.error(key, f"{key} must be {_noun(hint)}, not {value!r:.60}")

    def _advice(
        self, key: str, schema: Schema, known: list[Address], synonyms: Mapping[str, str]
    ) -> str:
        word = re.sub(r"[-\s]", "_", key.lower())
        word = word if word in schema else synonyms.get(word, word)
        homes = [_title(address[:-1]) for address in known if address[-1] == word]
        if homes and word not in schema:
            return f"{word!r} belongs in {homes[0]}"
        return likely(word, schema)


def likely(word: str, known: Collection[str]) -> str:
    """What a misspelt `word` may mean."""
    close = get_close_matches(word, known, n=1) or [name for name in known if name in word]
    return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"


def _addresses(schema: Schema, within: Address = ()) -> Iterator[Address]:
    for key, hint in schema.items():
        yield (*within, key)
        inner = hint[0] if isinstance(hint, list) else hint
        if isinstance(inner, Mapping):
            yield from _addresses(inner, (*within, key))


def _title(address: Address) -> str:
    dotted = ".".join(part for part in address if isinstance(part, str))
    if not address:
        return "the top level"
    return f"[[{dotted}]]" if isinstance(address[-1], int) else f"[{dotted}]"


def _fits(value: object, hint: Any) -> bool:
    for member in alternatives(hint):
        origin, arguments = get_origin(member), get_args(member)
        if origin is Literal:
            fits = value in arguments
        elif origin in (tuple, list, Sequence):
            fits = isinstance(value, list) and all(_fits(item, arguments[0]) for item in value)
        elif member in (int, float):
            fits = isinstance(value, (int, member)) and not isinstance(value, bool)
        else:
            fits = isinstance(value, origin or member)
        if fits:
            return True
    return False


def _noun(hint: Any) -> str:
    nouns: list[str] = []
    for member in alternatives(hint):
        origin, arguments = get_origin(member), get_args(member)
        if origin is Literal:
            nouns += map(repr, arguments)
        elif origin in (tuple, list, Sequence):
            nouns.append(f"a list, each item {_noun(arguments[0])}")
        else:
            nouns.append(_NOUNS.get(member, "a table"))
    return " or ".join(nouns)


def plain(value: Any) -> Any:
    """A copy of Python's tables, arrays and paths as TOML would hold them."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def read(path: Path, version: int) -> Table:
    """A file whose `version` key must be `version`."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
    text, guessed = _decode(content)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: not valid TOML: {error}{_slip(text, error)}") from None
    except RecursionError:
        raise ValueError(f"{path}: not valid TOML: it is nested too deeply") from None
    if guessed and not str(values).isascii():
        raise ValueError(f"{path}: its accented letters are in an unknown encoding; save as UTF-8")
    document = Table(values, _places(path, text))
    if "version" not in values:
        raise document.error(None, f"its first line must be: version = {version}")
    if values["version"] != version:
        found = values["version"]
        raise document.error("version", f"this troughctl reads version {version}, not {found!r}")
    return document


def _decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is unknown, which is harmless in comments."""
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = content.decode("latin-1"), True
    return re.sub(r"\r\n?", "\n", text), guessed


def _slip(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1 if found else -1].partition("#")[0].strip()[:200]
    advice = next((f"; {advice}" for slip, advice in _SLIPS if re.search(slip, line)), "")
    return f" in {line!r:.80}{advice}" if line else ""


def _places(path: Path, text: str) -> dict[Address, str]:
    """The line of each heading and key. tomllib keeps none."""
    places: dict[Address, str] = {(): str(path)}
    counts: Counter[Address] = Counter()
    table: Address = ()
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*(\[\[?)([\w .\"'-]+)\]", line):
            address = table = _parts(heading[2])
            if heading[1] == "[[":
                counts[table] += 1
                address = table = (*table, counts[table] - 1)
        elif key := re.match(r"([\w \t.\"'-]+)=", line):
            address = (*table, *_parts(key[1]))
        else:
            continue
        for length in range(1, len(address) + 1):
            places.setdefault(address[:length], f"{path}, line {number}")
    return places


def _parts(dotted: str) -> Address:
    return tuple(part.strip(" \t\"'") for part in dotted.split("."))


def dumps(values: Mapping[str, Any], within: str = "") -> str:
    """TOML that reads back to exactly `values`, whose keys need no quotes."""
    keys, tables = "", ""
    for key, value in values.items():
        if isinstance(value, dict):
            tables += f"\n[{within}{key}]\n{dumps(value, f'{within}{key}.')}"
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for row in value:
                tables += f"\n[[{within}{key}]]\n{dumps(row, f'{within}{key}.')}"
        else:
            keys += f"{key} = {literal(value)}\n"
    return keys + tables


def literal(value: object) -> str:
    """One value in TOML."""
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return value.isoformat() if isinstance(value, dt.date | dt.time) else repr(value)
