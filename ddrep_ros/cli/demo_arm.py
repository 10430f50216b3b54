"""`ddrep demo arm`: the same motion under the starter PD, and after one minute of experiment."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import Array
from ..gate.config.settings import Settings
from ..motion.easing import ease
from ..nodes.bringup.stages import shipped
from ..report.canvas import BLUE, GREY, Canvas, name, trace
from ..sim.mujoco_arm import MujocoArm
from . import loading

if TYPE_CHECKING:
    from ..nodes.robot.client import DemoClient

_SECONDS, _SWING, _HERTZ = 8.0, 0.4, 0.3


def run(settings: Settings, session: Callable[[], AbstractContextManager[DemoClient]]) -> str:
    """Gives the figure."""
    arm = MujocoArm(shipped("worlds", "six_joints.xml"), settings["sample_time"])
    home, time = arm.measure()[0], np.arange(0, _SECONDS + arm.dt / 2, arm.dt)
    path = _motion(home, time)
    before = _under_the_starter(arm, settings, path) - path
    with session() as client:
        client.tune()
        print("Following a motion, sent as one JointTrajectory.")
        times, after = follow(client, arm.joints, home)
    print("RMS error along the motion, in mrad:")
    old, new = (1e3 * np.sqrt(np.mean(error**2)) for error in (before, after))
    loading.show({"all joints": f"{old:.3g} before, {new:.3g} after"})
    return draw(
        arm.joints,
        (f"starter PD: {old:.0f} mrad RMS", time, before, GREY),
        (f"after one minute: {new:.2f} mrad RMS", times, after, BLUE),
    )


def follow(
    client: DemoClient, joints: list[str], home: Array, topic: str = "ddrep/joint_trajectory"
) -> tuple[Array, Array]:
    """The times and the errors of one pass."""
    knots = np.linspace(0, _SECONDS, 81)
    speeds = (_motion(home, knots + 1e-4) - _motion(home, knots - 1e-4)) / 2e-4
    rows = client.follow(joints, knots, _motion(home, knots), speeds, topic)
    return rows[:, 0], rows[:, 1:] - _motion(home, rows[:, 0])


def draw(joints: list[str], *passes: tuple[str, Array, Array, str]) -> str:
    """Each pass is a label, its times, its errors and a colour."""
    canvas = Canvas(3, 2)
    for i, axes in enumerate(canvas.axes.flat):
        for label, times, error, colour in passes:
            trace(axes, times, 1e3 * error[:, i], color=colour, label=label, linewidth=1.2)
        name(axes, f"{joints[i]}: error (mrad)")
    canvas.legend_below()
    canvas.x_label("time (s)")
    return canvas.svg()


def _motion(home: Array, time: Array) -> Array:
    t = time[:, None]
    waves = np.sin(2 * np.pi * _HERTZ * (1 + 0.1 * np.arange(len(home))) * t)
    return np.asarray(home + _SWING * ease(t / 2) * ease((_SECONDS - t) / 2) * waves)


def _under_the_starter(arm: MujocoArm, settings: Settings, path: Array) -> Array:
    """In the gate the starter only holds a pose. Here it is given the motion and its speed."""
    (kp, kd), last, measured = settings.gains, np.zeros(arm.inputs), []
    arm.is_braked = False
    for wanted in path:
        measured.append(arm.measure()[0])
        error = wanted - measured[-1]
        arm.step(settings["safe_input"] + kp * error + kd * (error - last) / arm.dt)
        last = error
    return np.array(measured)
