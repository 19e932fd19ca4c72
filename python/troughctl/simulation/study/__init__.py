"""Scenario files: a scenario and its controllers, from TOML."""

from troughctl.simulation.study.building import Study, build_study
from troughctl.simulation.study.controllers import Contender
from troughctl.simulation.study.document import RESOLVED, Source, open_document

__all__ = ["RESOLVED", "Contender", "Source", "Study", "build_study", "open_document"]
