"""The service's history on disk."""

from troughctl.live.history.keeper import History

__all__ = ["History"]
