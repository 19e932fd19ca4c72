"""Optional dependencies, and the command that installs a missing one."""

import re
import sys
from importlib import import_module
from types import ModuleType


class MissingExtraError(ImportError):
    """A feature needs a package that is not installed."""

    def __init__(self, package: str, extra: str) -> None:
        self._package, self._extra = package, extra
        super().__init__(
            self.advice(f'"{sys.executable}"' if " " in sys.executable else sys.executable)
        )

    def __reduce__(self) -> tuple[type["MissingExtraError"], tuple[str, str]]:
        return type(self), (self._package, self._extra)

    def advice(self, python: str = "python") -> str:
        """Without an argument it names no path, and so suits a page that is sent on."""
        # Name the packages themselves: pip may have no index on which to find troughctl[extra].
        wanted = " ".join(f'"{name}"' for name in _requirements(self._extra) or [self._package])
        return (
            f"{self._package} (the {self._extra} extra) is missing. Install it with: "
            f"{python} -m pip install {wanted}"
        )


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, which belongs to `extra`."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError:
        raise MissingExtraError(package, extra) from None


def _requirements(extra: str) -> list[str]:
    from importlib import metadata  # slow to load

    try:
        lines = metadata.requires("troughctl") or []
    except metadata.PackageNotFoundError:
        return []
    marker = re.compile(rf"""extra\s*==\s*['"]{extra}['"]""")
    return [line.partition(";")[0].strip() for line in lines if marker.search(line)]
