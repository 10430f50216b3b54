"""`ddrep demo pick`: a pick-and-place cycle on an arm whose gears twist. It needs no ROS."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..assist.assistant import Assistant
from ..assist.motion import velocities_of
from ..io import files, stored
from ..model.nonlinear.body import Body
from ..motion.limits import Limits
from ..nodes.bringup.stages import shipped
from ..report.canvas import BLUE, GREY
from ..report.data_figures import signals
from ..report.saving import report_of
from ..sim.geared_arm import DT, GearedArm, fastest_move
from . import loading

_STOPS = np.array([[0, 0, 0], [0.7, 0.4, -0.3], [-0.6, 0.3, -0.5], [0, 0, 0]])  # from home
_CARRIED = (0.0, 3.0, 0.0)  # kilograms on each move
_SETTLING = 100  # rows for which the arm waits with its new part


def run(out: Path) -> bool:
    urdf = shipped("worlds", "geared_arm.urdf")
    arm, body = GearedArm(urdf), Body.read(urdf, None, [""] * 3)
    print("Before: the cycle, sent straight to the arm's controller.")
    before = _cycle(arm, body, None)
    print("One minute of experiment.")
    assistant = Assistant(Limits(-2.5, 2.5, 3.0), DT, urdf=urdf, joints=body.joints)
    motion = assistant.experiment(arm.home, 0.4)
    assistant.learn(motion, *arm.follow(motion.positions, motion.velocities)[:2])
    print("After: the same cycle through the assistant, which has never seen it.")
    after = _cycle(arm, body, assistant)

    old, new = (np.linalg.norm(each, axis=1) for each in (before, after))
    print("The tool's error in mm, from where it would rest at each point of the path:")
    loading.show(
        {
            "RMS": f"{np.sqrt(np.mean(old**2)):.2g} before, {np.sqrt(np.mean(new**2)):.2g} after",
            "largest": f"{old.max():.2g} before, {new.max():.2g} after",
        }
    )
    rows = [
        (
            f"the tool's error in {axis}, mm",
            [("its own PID", ours, GREY), ("assisted", theirs, BLUE)],
        )
        for axis, ours, theirs in zip("xyz", before.T, after.T, strict=True)
    ]
    texts = {"demo.svg": signals(rows, DT).svg(), "report.html": report_of(assistant)}
    texts["assistant.json"] = stored.dumps(assistant)
    kept = files.store({out / name: text for name, text in texts.items()})
    loading.show({}, *kept, f"Figure: {out / 'demo.svg'}", f"Report: {out / 'report.html'}")
    return True


def _cycle(arm: GearedArm, body: Body, assistant: Assistant | None) -> Array:
    """Rows of the tool's error, in mm."""
    errors = []
    for (start, goal), kilograms in zip(pairwise(arm.home + _STOPS), _CARRIED, strict=True):
        arm.grip(kilograms)
        reference = np.pad(fastest_move(start, goal), ((_SETTLING, 0), (0, 0)), "edge")
        if assistant:
            motion = assistant.correct(reference, payload=kilograms)
            encoders, efforts, links = arm.follow(motion.positions, motion.velocities)
            assistant.learn(motion, encoders, efforts)
        else:
            links = arm.follow(reference, velocities_of(reference, DT))[2]
        errors.append((body.tool(links) - body.tool(arm.resting(reference)))[_SETTLING:])
    return np.asarray(1e3 * np.vstack(errors))
