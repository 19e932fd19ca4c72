"""Values that know where in a file they were written."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

Address = tuple[str | int, ...]


@dataclass
class Table:
    """One table of a document."""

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
            raise self.error(None, f"{title(self.address)} needs {', '.join(missing)}")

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


def title(address: Address) -> str:
    """A table's heading."""
    dotted = ".".join(part for part in address if isinstance(part, str))
    if not address:
        return "the top level"
    return f"[[{dotted}]]" if isinstance(address[-1], int) else f"[{dotted}]"
