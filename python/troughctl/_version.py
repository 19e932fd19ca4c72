"""The release, which the core was built with."""

from troughctl import _core

__version__ = _core.version()
