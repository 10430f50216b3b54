"""One experiment on a robot, without ROS."""

from __future__ import annotations

import logging

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from ..errors import DdrepError
from ..runs import Trajectory
from ..specifications import LASTING
from .explorer import Explorer
from .limits import Limiter, Limits
from .starter import Starter


class Experiment:
    """Sizes its own excitation, and records the run. `duration` is all the time that it takes.

    `rest` is the command that holds the robot where it starts; by default, zero. `kp` and `kd`
    are a soft PD that pairs input i with output i. `reach` is how far each output may be carried
    from its start; without it, the robot is only shaken in place. The number of inputs is the
    length of the input limits, `rest`, `kp` or `kd`. If all are scalars, it is that of the outputs.
    """

    def __init__(
        self,
        limits: Limits,
        dt: float,
        duration: float = 60.0,
        rest: ArrayLike | None = None,
        reach: ArrayLike | None = None,
        kp: ArrayLike | None = None,
        kd: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(limits, Limits):
            raise DdrepError("limits must be a Limits, with input_min and input_max.")
        self.limits, self.dt = limits, arguments.positive(dt, "dt")
        self._samples = round(arguments.positive(duration, "duration") / self.dt)
        if not LASTING <= self._samples <= arguments.MAX_SAMPLES:
            raise DdrepError(
                f"duration is {self._samples:,} samples. Give one of {LASTING} to "
                f"{arguments.MAX_SAMPLES:,} samples."
            )
        self._seed = arguments.count(seed, "seed", 0, 2**31)
        self._given = {
            name: arguments.real_array(0.0 if value is None else value, name)
            for name, value in {"rest": rest, "kp": kp, "kd": kd, "reach": reach}.items()
        }
        sized = [limits.input_min, limits.input_max, rest, kp, kd]
        self._inputs = max((np.size(v) for v in sized if v is not None and np.ndim(v)), default=0)
        self._starter_for(self._inputs or 1)  # so that a mistake shows before the robot is up
        self._u: list[Array] = []
        self._y: list[Array] = []
        self._applied: list[float] = []

    @property
    def done(self) -> bool:
        return len(self._u) >= self._samples

    @property
    def runs(self) -> list[Trajectory]:
        """What has been recorded so far."""
        return [Trajectory(self._u, self._y, self.dt)] if self._u else []

    @property
    def notes(self) -> list[str]:
        """Once it is done: whether the time was too short. Each is also logged as a warning."""
        return [note] if self.done and (note := self._explorer.shortfall) else []

    def step(self, y: ArrayLike, baseline: ArrayLike | None = None) -> Array:
        """Take y(t) and give the whole command u(t). Once done, it only holds the robot.

        `baseline` is the command of the robot's own controller, if that holds the robot. It takes
        the place of `rest`, at every step or at none.
        A measurement that is not finite or is out of bounds raises, and what was recorded stays.
        """
        outputs = len(self._y[0]) if self._y else np.size(y)
        y = np.array(arguments.floats(y, outputs, "y"))
        low, high = self.limits.outputs(outputs)
        if not self.done and ((y < low) | (y > high)).any():
            raise DdrepError(
                f"y is {y.tolist()}, outside output_min and output_max. Stop the robot. Then start "
                "nearer the middle, lower reach, or hold it with a larger kp and kd."
            )
        if baseline is not None:
            self._inputs = self._inputs or np.size(baseline)
            baseline = np.array(arguments.floats(baseline, self._inputs, "baseline"))
        if not self._y:
            self._begin(y, baseline is not None)
        if (baseline is not None) != self._has_baseline:
            raise DdrepError("baseline came at only some of the steps. Give it at all, or at none.")
        own = 0.0 if baseline is None else baseline - self._starter.rest
        wanted = self._starter.step(y, self.dt) + own + self._explorer.offer
        self._applied = self._limit(wanted.tolist(), self._applied)
        u = np.array(self._applied)
        if not self.done:
            self._explorer.record(y, u)
            self._u.append(u.copy())
            self._y.append(y)
            for note in self.notes:
                logging.getLogger("ddrep_ros").warning(note)
        return u

    def _begin(self, y: Array, has_baseline: bool) -> None:
        self._has_baseline = has_baseline
        starter = self._starter = self._starter_for(self._inputs or len(y))
        m, reach = len(starter.rest), arguments.vector(self._given["reach"], len(y), "reach")
        if starter.holds and m > len(y):
            raise DdrepError(f"kp and kd pair {m} inputs with outputs, and y has only {len(y)}.")
        self._explorer = Explorer(
            self.limits, self.dt, self._samples, starter, y, reach, self._seed, has_baseline
        )
        self._limit = Limiter(self.limits, m, self.dt)
        self._applied = starter.rest.tolist()

    def _starter_for(self, m: int) -> Starter:
        rest, kp, kd = (arguments.vector(self._given[n], m, n) for n in ("rest", "kp", "kd"))
        low, high = self.limits.inputs(m)
        if not np.isfinite(high - low).all():
            raise DdrepError("input_min and input_max must be finite. Give the actuators' limits.")
        if ((rest < low) | (rest > high)).any():
            raise DdrepError(f"rest is {rest.tolist()}. Give a command within the input limits.")
        if not (self._given["reach"] >= 0).all():
            raise DdrepError(f"reach is {self._given['reach'].tolist()}. Give distances from 0 up.")
        return Starter(rest, kp, kd, (low, high))
