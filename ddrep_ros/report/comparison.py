"""One motion on the model, under the design and under what the robot could have without it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arguments import Array
from ..control.design import Design
from ..control.law.plan_law import State
from ..model.operating_point import equilibria
from ..motion.easing import ease, ease_duration
from ..runs import Runs, Trajectory
from .page import Comparison
from .pid import Pid

Law = Callable[[Array, Array], Array]  # from y(t) and the rows r(t), r(t + 1), ... to u(t)

_SAMPLES = (50, 300)  # of one move: the least and the most
_SPEED = 0.5  # of the experiment's top speed
_FOLLOWS = 0.3  # how far from 1 the steady gain of a robot that takes set-points may be


class SimulatedMove:
    """There and back by one spread of the experiment, disturbed by the model's errors in it."""

    def __init__(self, design: Design, runs: Runs) -> None:
        self._design, model = design, design.model.for_control
        pilot, p = design.pilot(), len(model.y0)
        free, self._tracked = equilibria(model.standardised)[1][:p], design.tracked or [*range(p)]
        aim = np.linalg.lstsq(free[self._tracked], np.ones(len(self._tracked)), rcond=1e-3)[0]
        move = model.y_scale * (free @ aim)
        top = design.planner.top_speed
        samples = np.clip(ease_duration(move, _SPEED * top, np.inf + top).max(), *_SAMPLES)
        x = np.arange(4 * int(samples) + pilot.preview)[:, None] / samples
        self._rows = model.y0 + move * (ease(x - 0.3) - ease(x - 2.1))
        residuals = model.residuals(max(runs, key=len))
        self._errors = np.resize(residuals[len(residuals) // 2 :], (4 * int(samples), p))
        self._rest = pilot.feedforward
        pilot.reset(Trajectory([self._rest] * 300, [model.y0] * 300, model.dt, angles=()))
        after, reference = self._under(pilot.step), self._rows[: len(self._errors), self._tracked]
        names = [design.outputs[i] for i in self._tracked]
        self.alone = Comparison(names, model.dt, reference, after, "this design")

    def beside_pid(self, pid: Pid, label: str) -> Comparison:
        dt, y0 = self._design.dt, self._rows[0]
        total, last = np.zeros((2, len(y0)))

        def step(y: Array, rows: Array) -> Array:
            error = rows[0] - y
            total[:], change, last[:] = total + error * dt, (error - last) / dt, error
            lead = (rows[1] - rows[0]) / dt if pid.by_speed else rows[0] - y0
            feedback = pid.p * error + pid.i * total + pid.d * change
            return np.asarray(self._rest + feedback + pid.feedforward * lead)

        return replace(self.alone, before=self._under(step), before_label=label)

    def beside_set_points(self) -> Comparison | None:
        """For a robot that comes to rest at its command."""
        model = self._design.model.for_control
        if len(model.u0) != len(self._tracked) or np.abs(model.poles()).max() >= 1 - 1e-9:
            return None
        gain = model.equation.response(np.ones(1))[0, self._tracked].real
        if np.abs(gain - np.eye(len(gain))).max() > _FOLLOWS:
            return None
        before = self._under(lambda _, rows: self._rest + (rows[0] - model.y0)[self._tracked])
        return replace(self.alone, before=before, before_label="the reference sent straight")

    def _under(self, law: Law) -> Array:
        """The tracked outputs. A law that loses the robot is followed only until then."""
        design, model = self._design, self._design.model.for_control
        frames, state = design.mechanics or design.schedule, State(model.equation)
        path = np.full_like(self._errors, np.nan)
        for t, error in enumerate(self._errors):
            if np.abs(state.y / model.y_scale).max() > 100:
                break
            path[t] = y = model.y0 + state.y + error
            w = np.clip(law(y, self._rows[t:]), *design.limits.inputs(len(model.u0)))
            w = design.curves.effect(w) if design.curves else w
            if frames:
                offset, T = frames.at(y, self._rows[t + 1] - self._rows[t])
                w = np.linalg.solve(T, w - offset)
            state.advance(y - model.y0, w - model.u0)
        return path[:, self._tracked]
