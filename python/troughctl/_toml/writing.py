"""Python's values as TOML."""

import os
from collections.abc import Mapping
from typing import Any

import tomli_w


def plain(value: Any) -> Any:
    """A copy of Python's tables, arrays and paths as TOML would hold them."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def dumps(values: Mapping[str, Any]) -> str:
    """TOML that reads back to exactly `values`."""
    return tomli_w.dumps(values)
