"""Any arm in MJCF or URDF, in MuJoCo."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..arguments import Array
from ..errors import DdrepError

_ENCODER = 1e-4  # radians, or metres
_PHYSICS = 0.002  # seconds per step, at most


class MujocoArm:
    """Every hinge and slide is a joint, and it starts at the first keyframe, if there is one.

    If each joint has a position actuator, the inputs are their set-points. Otherwise they are the
    joints' efforts. Until its first command, a brake holds it.
    """

    def __init__(self, path: Path, dt: float) -> None:
        try:
            import mujoco
        except ImportError:
            raise DdrepError("An MJCF or URDF file needs MuJoCo. Run: pip install mujoco") from None
        try:
            self._model = model = mujoco.MjModel.from_xml_path(str(path))
        except ValueError as error:
            raise DdrepError(f"MuJoCo cannot load {path} ({error}). Check the file.") from None
        if not 0 < model.njnt == model.nq:
            raise DdrepError(f"{path} has no joints, or free or ball joints. Give a fixed arm.")
        self.dt, self.inputs, self.is_braked = dt, int(model.njnt), True
        self.joints = [model.joint(i).name or f"joint{i + 1}" for i in range(model.njnt)]
        self._mujoco, self._data = mujoco, mujoco.MjData(model)
        self._steps = int(np.ceil(dt / min(model.opt.timestep, _PHYSICS) - 1e-9))
        model.opt.timestep = dt / self._steps
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        if model.nkey:
            mujoco.mj_resetDataKeyframe(model, self._data, 0)
        self._driven = model.actuator_trnid[:, 0]
        is_servo = (model.actuator_biasprm[:, 1] < 0).all()
        self.takes_positions = bool(is_servo and sorted(self._driven) == [*range(model.njnt)])
        if not self.takes_positions:
            model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_ACTUATION

    def step(self, u: Array) -> None:
        if self.is_braked:
            return
        if self.takes_positions:
            self._data.ctrl[:] = u[self._driven]
        else:
            self._data.qfrc_applied[:] = u
        self._mujoco.mj_step(self._model, self._data, self._steps)

    def statics(self) -> tuple[Array, Array]:
        """Each joint's inertia, and the effort that holds it where it is."""
        self._mujoco.mj_forward(self._model, self._data)
        return self._model.dof_M0.copy(), self._data.qfrc_bias.copy()

    def measure(self) -> tuple[Array, Array]:
        return np.round(self._data.qpos / _ENCODER) * _ENCODER, self._data.qvel.copy()
