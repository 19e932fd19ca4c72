"""TOML files. An error names its file, line and key, and the likely meaning."""

from troughctl._toml.checking import TableOrName, alternatives, check, likely, schema_of
from troughctl._toml.reading import read
from troughctl._toml.table import Table
from troughctl._toml.writing import dumps, plain

__all__ = [
    "Table",
    "TableOrName",
    "alternatives",
    "check",
    "dumps",
    "likely",
    "plain",
    "read",
    "schema_of",
]
