"""`ddrep demo assist`: one motion under an arm's own controller, and then corrected, five times."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np

from ..gate.config.settings import Settings
from ..report.canvas import BLUE, GREY
from . import demo_arm, loading

if TYPE_CHECKING:
    from ..nodes.robot.client import DemoClient

_PASSES = 5


def run(settings: Settings, session: Callable[[], AbstractContextManager[DemoClient]]) -> str:
    """Gives the figure."""
    joints, controller = settings.joints.names, settings["inputs"][0].partition(":")[0]
    with session() as client:
        home = np.round(client.push([0.0], 1.0)[-1, 1:], 2)
        print("Before: a motion, sent straight to the arm's controller.")
        passes = [demo_arm.follow(client, joints, home, controller)]
        client.tune()
        print(f"After: the same motion through the assistant, {_PASSES} times.")
        passes += [demo_arm.follow(client, joints, home) for _ in range(_PASSES)]
    old, *new = (1e3 * np.sqrt(np.mean(error**2)) for _, error in passes)
    print("RMS error along the motion, in mrad:")
    loading.show(
        {"all joints": f"{old:.3g} before, {new[0]:.3g} after, {new[-1]:.3g} in the last pass"}
    )
    return demo_arm.draw(
        joints,
        (f"its own PID at 1 kHz: {old:.2f} mrad RMS", *passes[0], GREY),
        (f"assisted, pass {_PASSES}: {new[-1]:.3f} mrad RMS", *passes[-1], BLUE),
    )
