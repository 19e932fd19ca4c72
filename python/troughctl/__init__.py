"""Fast distributed nonlinear MPC for parabolic-trough solar fields."""

from typing import TYPE_CHECKING

from troughctl._lazy import on_first_use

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

if TYPE_CHECKING:
    from troughctl._api import compare, fit, load_comparison, load_result, run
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
    from troughctl.study.results.result import Result

    __version__: str
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "__version__": "_version",
            "Collector": "equipment",
            "Controller": "control.controller",
            "Decision": "decision",
            "Fault": "faults",
            "Fluid": "materials",
            "Headers": "equipment",
            "HeatLoss": "materials",
            "Measurement": "measurement",
            "Mode": "operation",
            "Operation": "operation",
            "PIController": "control.pi",
            "Plant": "plant",
            "PlantPractice": "control.practice",
            "Result": "study.results.result",
            "Settings": "settings",
            "Status": "decision",
            "SteamGenerator": "equipment",
            "Tube": "materials",
            "compare": "_api",
            "fit": "_api",
            "load_comparison": "_api",
            "load_result": "_api",
            "restore_state": "state",
            "run": "_api",
            "save_state": "state",
        },
    )
