"""Whether the robot is fit for a first command, an experiment or a trial."""

from __future__ import annotations

import math

import numpy as np

from ..gate import Shared
from ..reference.generator import ReferenceGenerator
from ..state_machine import RUNNING
from .hold import Hold

_DRIFT = 0.005  # of an output's range: a robot that moves less than this is at rest...
_WANDER = 0.25  # ...as is one that moves less than this share of the experiment's spread
_SETTLING = 10.0  # seconds after which autostart takes a robot to have settled


class Readiness:
    def __init__(self, shared: Shared, hold: Hold, references: ReferenceGenerator) -> None:
        self._shared, self._hold, self._references = shared, hold, references
        settings, m = shared.settings, len(hold.level)
        self.range = settings.limits.inputs(m)
        self._is_given = bool(settings["safe_input"] or settings["baseline"])
        is_limited = np.isfinite(
            np.minimum(settings.limits.rates(m), settings.limits.accelerations(m))
        )
        # A position can be neither held nor approached before it is known where the robot stands.
        self._needs_pose = is_limited | (not self._is_given)
        if settings["safe_input"]:
            self._needs_pose &= hold.level != 0

    @property
    def needs_no_sample(self) -> bool:
        is_position = [*self._shared.joints.shown_by]
        return self._is_given and not (is_position or self._hold.has_starter.any())

    @property
    def rests_by_itself(self) -> bool:
        """Whether commands go out before anyone asks for a start."""
        return (self._is_given or self._hold.has_starter.any()) and not self._placeholder()

    def obstacle(self, is_awake: bool) -> str:
        shared, hold, (low, high) = self._shared, self._hold, self.range
        latency, dt = shared.sensors.latency.seconds, shared.sensors.sampler.dt
        bearable = hold.bearable if hold.has_swung else max(hold.bearable, 2 * dt)
        if hold.has_starter.any() and latency >= bearable:
            return (
                f"less latency: it is {1e3 * latency:.0f} ms, and the starter bears "
                f"{1e3 * bearable:.0f}. Free a core, synchronise the clocks, or soften the starter"
            )
        if is_awake:
            return ""
        if name := self._placeholder():
            return f"{name} to read anything but exactly 0. If it is at 0, set safe_input to that"
        for i, output in shared.joints.shown_by.items():
            if not (self._is_given or low[i] <= shared.sensors.y[output] <= high[i]):
                name = shared.settings["inputs"][i]
                return f"{name} to stand within its limits, not at {shared.sensors.y[output]:.4g}"
        return ""

    def unrest(self) -> str:
        """A trial needs a robot at rest. So does an experiment that nobody called for."""
        shared, machine = self._shared, self._shared.machine
        if machine.phase == RUNNING and self._references.is_moving:
            return "the motion to end"
        allowed = _DRIFT * np.ptp(shared.joints.bounds, axis=0)
        if entry := machine.upcoming:
            wander = _WANDER * entry.design.model.y_scale
            allowed = np.maximum(np.where(np.isfinite(allowed), allowed, 0.0), wander)
            return "the robot to rest" if (shared.sensors.drift(0.5) > allowed).any() else ""
        seen = shared.sensors.sampler.ticks * shared.sensors.sampler.dt
        if math.isinf(machine.request) and machine.wants_experiment and seen < _SETTLING:
            return "the robot to settle" if (shared.sensors.drift(1.0) > allowed).any() else ""
        return ""

    def first_command(self) -> str:
        names, shown = self._shared.settings["inputs"], self._shared.joints.shown_by
        values = ("where it stands" if i in shown else "0" for i in range(len(names)))
        return ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))

    def _placeholder(self) -> str:
        for i, output in self._shared.joints.shown_by.items():
            if self._needs_pose[i] and output in self._shared.sensors.unproven:
                return str(self._shared.settings["outputs"][output])
        return ""
