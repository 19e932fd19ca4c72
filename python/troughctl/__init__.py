"""Fast distributed nonlinear MPC for parabolic-trough solar fields."""

from importlib import import_module
from typing import TYPE_CHECKING

from troughctl import _core
from troughctl.control.controller import Controller
from troughctl.control.pi import PIController
from troughctl.control.practice import PlantPractice
from troughctl.decision import Decision, Status
from troughctl.equipment import Collector, Headers, SteamGenerator
from troughctl.faults import Fault
from troughctl.materials import Fluid, HeatLoss, Tube
from troughctl.measurement import Measurement
from troughctl.operation import Mode, Operation
from troughctl.plant import Plant
from troughctl.settings import Settings
from troughctl.state import restore_state, save_state

if TYPE_CHECKING:
    from troughctl._api import compare, fit, load_comparison, load_result, run
    from troughctl.study.results.result import Result

__all__ = [
    "Collector",
    "Controller",
    "Decision",
    "Fault",
    "Fluid",
    "Headers",
    "HeatLoss",
    "Measurement",
    "Mode",
    "Operation",
    "PIController",
    "Plant",
    "PlantPractice",
    "Result",
    "Settings",
    "Status",
    "SteamGenerator",
    "Tube",
    "compare",
    "fit",
    "load_comparison",
    "load_result",
    "restore_state",
    "run",
    "save_state",
]
__version__ = _core.version()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On first use, so that a program that only controls loads no simulator or report.
        if name not in __all__:
            raise AttributeError(f"module 'troughctl' has no attribute {name!r}")
        return getattr(import_module("troughctl._api"), name)
