"""A table's keys and types, held against a schema."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from troughctl._toml.table import Address, Table, title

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


class TableOrName(dict[str, Any]):
    """The schema of a table for which a name may stand."""


def schema_of(kind: type) -> dict[str, Any]:
    """A dataclass's fields as keys."""
    hints = get_type_hints(kind)
    return {item.name: hints[item.name] for item in fields(kind)}


def alternatives(hint: Any) -> list[Any]:
    """The members of a union, or the hint alone. TOML has no None."""
    members = get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]
    return [member for member in members if member is not NoneType]


def check(table: Table, schema: Schema, synonyms: Mapping[str, str] | None = None) -> None:
    """Refuse unknown keys and wrong types. `synonyms` maps what people write to a key."""
    _check(table, schema, list(_addresses(schema)), synonyms or {})


def _check(table: Table, schema: Schema, known: list[Address], synonyms: Mapping[str, str]) -> None:
    for key, value in table.values.items():
        if key not in schema:
            advice = _advice(key, schema, known, synonyms)
            raise table.error(key, f"unknown key {key!r} in {title(table.address)}; {advice}")
        hint, heading = schema[key], title((*table.address, key))
        if isinstance(hint, TableOrName) and isinstance(value, str):
            continue
        if isinstance(hint, Mapping):
            if not isinstance(value, dict):
                name = "a name in quotes or " * isinstance(hint, TableOrName)
                raise table.error(key, f"{key} must be {name}one table, headed {heading}")
            _check(table.table(key), hint, known, synonyms)
        elif isinstance(hint, list):
            if not isinstance(value, list) or not all(isinstance(row, dict) for row in value):
                raise table.error(key, f"{key} must be a list of tables, each headed [{heading}]")
            for row in table.tables(key):
                _check(row, hint[0], known, synonyms)
        elif not _fits(value, hint):
            raise table.error(key, f"{key} must be {_noun(hint)}, not {value!r:.60}")


def _advice(key: str, schema: Schema, known: list[Address], synonyms: Mapping[str, str]) -> str:
    word = re.sub(r"[-\s]", "_", key.lower())
    word = word if word in schema else synonyms.get(word, word)
    homes = [title(address[:-1]) for address in known if address[-1] == word]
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
