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
    from .design.design import Design
    from .design.lqr import lqr
    from .design.observer_filter import dob
    from .design.synthesis import synthesise
    from .errors import DdrepError
    from .io.reading import read
    from .io.stored import load, save
    from .law.controller import Controller
    from .law.observer import Observer
    from .model.fit import fit
    from .model.model import Model
    from .signals.excitation import excitation
    from .signals.experiment import Experiment
    from .signals.limits import Limits
    from .signals.trajectory import Trajectory

__version__ = "0.1.0"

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
    "Controller": "law.controller",
    "DdrepError": "errors",
    "Design": "design.design",
    "Experiment": "signals.experiment",
    "Limits": "signals.limits",
    "Model": "model.model",
    "Observer": "law.observer",
    "Trajectory": "signals.trajectory",
    "dob": "design.observer_filter",
    "excitation": "signals.excitation",
    "fit": "model.fit",
    "load": "io.stored",
    "lqr": "design.lqr",
    "read": "io.reading",
    "save": "io.stored",
    "synthesise": "design.synthesis",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
