"""Which way of driving the robot each stage has."""

from __future__ import annotations

from collections.abc import Callable

from .config.settings import Settings
from .gate import Driver, Shared
from .loop.control import Control
from .loop.listener import Listener


def driver_for(settings: Settings) -> Callable[[Shared], Driver]:
    if settings["stage"] == "assist":
        from .assist.assisting import Assisting  # it needs scipy, which the loop does without

        return Assisting
    return Listener if settings.passive else Control
