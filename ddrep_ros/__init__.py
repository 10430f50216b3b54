"""An optimal controller from one experiment and no model.

The names load on first use, so that a node imports only what it runs.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.controller import Controller
    from .core.design import Design
    from .core.dob import dob
    from .core.errors import DdrepError
    from .core.excitation import excitation
    from .core.fit import fit
    from .core.limits import Limits
    from .core.lqr import lqr
    from .core.model import Model
    from .core.observer import Observer
    from .core.synthesis import synthesise
    from .core.trajectory import Trajectory
    from .io.design_file import load, save
    from .io.reading import read

__version__ = "0.1.0"

__all__ = [
    "Controller",
    "DdrepError",
    "Design",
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

# Every other name lives in the module of core that is called after it.
_ELSEWHERE = {
    "DdrepError": "core.errors",
    "load": "io.design_file",
    "read": "io.reading",
    "save": "io.design_file",
    "synthesise": "core.synthesis",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_ELSEWHERE.get(name, f'core.{name.lower()}')}")
    globals()[name] = getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
