"""Scenario files, stored results and sweeps."""

from typing import TYPE_CHECKING

from troughctl._lazy import on_first_use

__all__ = ["RESOLVED", "Contender", "Source", "Study", "build_study", "open_document"]

if TYPE_CHECKING:
    from troughctl.study.building import Study, build_study
    from troughctl.study.controllers import Contender
    from troughctl.study.document import RESOLVED, Source, open_document
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "Contender": "controllers",
            "RESOLVED": "document",
            "Source": "document",
            "Study": "building",
            "build_study": "building",
            "open_document": "document",
        },
    )
