"""An optimal controller from one experiment and no model.

"The paper" is Lee, Jo, Shim, Dörfler and Kim, "Input-Output Data-Driven Representation:
Non-Minimality and Stability". docs/architecture.md is the map of the folders.

The names load on first use, so that a node imports only what it runs.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .assist.assistant import Assistant
    from .control.design import Design
    from .control.law.controller import Controller
    from .control.law.observer import Observer
    from .control.synthesis.lqr import lqr
    from .control.synthesis.observer_filter import dob
    from .control.synthesis.synthesis import synthesise
    from .errors import DdrepError
    from .io.reading import read
    from .io.stored import load
    from .model.fit import fit
    from .model.model import Model
    from .motion.excitation import excitation
    from .motion.experiment import Experiment
    from .motion.limits import Limits
    from .report.saving import save
    from .runs import Trajectory

__version__ = "0.2.0"

__all__ = [
    "Assistant",
    "Controller",
    "DdrepError",
    "Design",
    "Experiment",
    "Limits",
    "Model",
    "Observer",
    "Trajectory",
    "dob",
    "excitation",
    "fit",
    "load",
    "lqr",
    "read",
    "save",
    "synthesise",
]

_HOMES = {
    "Assistant": "assist.assistant",
    "Controller": "control.law.controller",
    "DdrepError": "errors",
    "Design": "control.design",
    "Experiment": "motion.experiment",
    "Limits": "motion.limits",
    "Model": "model.model",
    "Observer": "control.law.observer",
    "Trajectory": "runs",
    "dob": "control.synthesis.observer_filter",
    "excitation": "motion.excitation",
    "fit": "model.fit",
    "load": "io.stored",
    "lqr": "control.synthesis.lqr",
    "read": "io.reading",
    "save": "report.saving",
    "synthesise": "control.synthesis.synthesis",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
