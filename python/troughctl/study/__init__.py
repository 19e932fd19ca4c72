"""Scenario files, stored results and sweeps."""

from troughctl.study.building import Study, build_study
from troughctl.study.controllers import Contender
from troughctl.study.document import RESOLVED, Source, open_document

__all__ = ["RESOLVED", "Contender", "Source", "Study", "build_study", "open_document"]
