"""The service's status page: a plain file that is rewritten every few steps."""

from troughctl.live.status.page import StatusPage

__all__ = ["StatusPage"]
