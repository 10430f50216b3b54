"""The assistant: corrects trajectories for a robot's own controller, and learns from each."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from .. import arguments, progress
from ..arguments import Array
from ..errors import DdrepError
from ..model.nonlinear.body import Body, NoPinocchioError, Urdf, text_of
from ..motion.easing import ease
from ..motion.limits import Limits
from ..reported import Reported
from . import experiment
from .feedforward import Pass
from .knowledge import Knowledge, Outcome
from .memory import Task
from .motion import Motion, Room, check_range, slowed, velocities_of
from .path import off_path

UNUSED = "The URDF is not used: the experiment is explained better without it. Is it right?"
_LOG = logging.getLogger("ddrep_ros")
_STEP = 0.01  # seconds: faster rows are thinned to about this, since no arm follows anything finer
_SHORTEST, _LONGEST = 1500, 30_000  # thinned rows of an experiment
MOST_JOINTS, _HEAVIEST = 14, 1e4  # the second in kilograms
_EFFORT = 0.5  # of a joint's limit: the most that a feedforward takes


class Assistant(Reported):
    """The inputs of `limits` are the controller's set-points, and `input_rate` the joints' speed.

    `effort_max` says that the controller takes an effort feedforward, and gives the joints' limits.
    `joints` are their names, by which a stored assistant is refused for another robot.
    `urdf`, a path or the text, gives the arm's geometry. What is learned then holds in other poses.
    With it and the efforts, the links are corrected for the twist of their gears in motion.
    `absolute` also corrects how the twist under gravity differs from that at the experiment's home.
    """

    def __init__(
        self,
        limits: Limits,
        dt: float,
        effort_max: ArrayLike | None = None,
        urdf: Urdf | None = None,
        joints: Sequence[str] | None = None,
        absolute: bool = False,
    ) -> None:
        if not isinstance(limits, Limits):
            raise DdrepError("limits must be a Limits, with the set-points as its inputs.")
        self.limits, self.dt = limits, arguments.positive(dt, "dt")
        self.effort_max = (
            None if effort_max is None else arguments.real_array(effort_max, "effort_max")
        )
        if self.effort_max is not None and not (
            0 < self.effort_max.min() <= self.effort_max.max() < np.inf
        ):
            raise DdrepError(f"effort_max is {effort_max!r}. Give each joint's limit, above zero.")
        if isinstance(joints, str):
            raise DdrepError(f"joints is {joints!r}. Give a list of names, one for each joint.")
        self.joints = [str(name) for name in joints or ()]
        self.urdf = None if urdf is None else text_of(urdf)
        self.absolute = bool(absolute)
        self.knowledge: Knowledge | None = None  # from the experiment on
        self._every = max(round(_STEP / self.dt), 1)

    @property
    def step(self) -> float:
        """The seconds between the rows that it works on."""
        return self._every * self.dt

    def experiment(
        self, start: ArrayLike, reach: ArrayLike, duration: float = 60.0, seed: int = 0
    ) -> Motion:
        """From rest at `start`, within `reach` of it and within the limits, and back."""
        start = self._rows(np.atleast_2d(arguments.real_array(start, "start")), "start", 1)[0]
        reach, step = arguments.vector(reach, len(start), "reach"), self._every * self.dt
        rows = round(arguments.positive(duration, "duration") / self.dt)
        if not _SHORTEST <= rows / self._every <= _LONGEST:
            raise DdrepError(
                f"duration is {duration}. Give {_SHORTEST * step:g} to {_LONGEST * step:g} s."
            )
        seed = arguments.count(seed, "seed", 0, 2**31)
        self.body(len(start))  # so that a mistake shows before the robot moves
        time = step * np.arange(-(-rows // self._every))
        low, high = experiment.room(self.limits, start, reach)
        pace = experiment.pace(self.limits, np.minimum(reach, (high - low) / 2))
        dither = experiment.dither(np.minimum(-low, high), *pace, time, seed)
        spare = np.abs(dither).max(axis=0)
        path = start + experiment.moves(low + spare, high - spare, *pace, time, seed)
        positions = self._fine(path + dither, rows)
        efforts = None if self.effort_max is None else 0 * positions
        return Motion(
            self._fine(path, rows), positions, velocities_of(positions, self.dt), efforts, True
        )

    def correct(self, reference: ArrayLike, payload: float = 0.0) -> Motion:
        """What to send so that the robot follows these rows of positions, dt apart.

        Before the experiment is learned, that is the reference itself. One that is too fast for the
        limits is slowed along its path, and one that leaves them is refused.
        `payload` is the kilograms in the gripper, beyond what it held in the experiment.
        """
        task = Task(checked_payload(payload), self.absolute)
        reference = self._rows(reference, "reference", 2)
        check_range(self.limits, reference)
        reference, factor = slowed(self.limits, self.dt, reference)
        if factor > 1:
            _LOG.warning(
                "The motion is too fast for the limits. It takes %.3g times as long.", factor
            )
        offset = efforts = 0 * reference
        delay, share, thinned = 0.0, 1.0, reference[:: self._every]
        if self.knowledge and len(thinned) > 2:
            step = self._every * self.dt
            # The experiment's acceleration. Its dither stepped by about as much.
            borne = self.knowledge.feedforward.features.speed * step / experiment.SPEEDING_UP
            found = self.knowledge.correction(
                thinned, task, Room(self.limits, step, thinned, borne)
            )
            offset, efforts = (self._fine(each, len(reference)) for each in found[:2])
            delay, share = step * found.delay, found.share
            if self._every > 1:
                finer = Room(self.limits, self.dt, reference, np.inf * borne).share(offset)
                offset, efforts, share = finer * offset, finer * efforts, finer * share
        positions = np.clip(reference + offset, *self.limits.inputs(reference.shape[1]))
        most = None if self.effort_max is None else _EFFORT * self.effort_max
        sent = None if most is None else efforts.clip(-most, most)
        velocities = velocities_of(positions, self.dt)
        return Motion(
            reference, positions, velocities, sent, False, delay, factor, share, task.payload
        )

    def learn(
        self, motion: Motion, positions: ArrayLike, efforts: ArrayLike | None = None
    ) -> Outcome:
        """Take what was measured under a motion, row for row. `efforts` may be currents.

        A motion that was cut short or has rows of NaN is not learned, nor is a collision or a stop.
        """
        if not isinstance(motion, Motion):
            raise DdrepError("motion must be what `experiment` or `correct` gave.")
        y = _measured(positions, "positions", motion)
        u = None if efforts is None else _measured(efforts, "efforts", motion)
        if len(y) < len(motion.positions) or not (np.abs(y) < arguments.MAX_MAGNITUDE).all():
            if motion.is_experiment:
                raise DdrepError("Parts of the experiment were not measured. Run it again, whole.")
            return Outcome(np.nan, np.nan, "a part of it was not measured")
        thin, step = slice(None, None, self._every), self._every * self.dt
        reference, flown = self._rows(motion.reference, "motion", 2)[thin], self._pass(motion, y)
        # A driver with no efforts to tell may publish zeros, or NaN.
        is_told = (
            u is not None and len(u) == len(y) and np.isfinite(u).all() and np.ptp(u, axis=0).any()
        )
        u = u[thin] if u is not None and is_told else None
        if motion.is_experiment:
            body, takes_efforts = self.body(y.shape[1]), self.effort_max is not None
            with progress.shown(progress.to_stderr):
                self.knowledge = Knowledge.of_experiment(step, flown, u, takes_efforts, body)
            if body and not self.knowledge.feedforward.arm:
                _LOG.warning(UNUSED)
        elif self.knowledge and len(reference) > 2:
            task = Task(motion.payload, self.absolute)
            return self.knowledge.learn(reference, task, flown, u, motion.delay / step)
        error = float(np.sqrt(np.mean((motion.positions - y) ** 2)))
        return Outcome(error, error, "" if motion.is_experiment else "there was nothing to correct")

    def held_by_set_points(self, motion: Motion) -> Motion:
        """The same with no effort at its ends: there, an offset of the set-points holds the robot.

        A trajectory controller would keep the last effort, and bring it back after a later cancel.
        """
        if not self.knowledge or motion.efforts is None:
            return motion
        first, last = motion.efforts[[0, -1]]
        steady = first + (last - first) * ease(np.linspace(0, 1, len(motion.efforts)))[:, None]
        offset = self._fine(self.knowledge.feedforward.offsets(steady[:: self._every]), len(steady))
        positions = np.clip(motion.positions + offset, *self.limits.inputs(len(first)))
        velocities = velocities_of(positions, self.dt)
        return replace(
            motion, positions=positions, velocities=velocities, efforts=motion.efforts - steady
        )

    def off_path_at_tool(self, motion: Motion, y: Array) -> Array | None:
        """The tool's largest distance from its path in metres: as it went, and uncorrected.

        The gears' twist in it is the model's.
        """
        if not (self.knowledge and np.isfinite(y).all() and (body := self.body(y.shape[1]))):
            return None
        reference, flown = motion.reference[:: self._every], self._pass(motion, y)
        paths = [flown.y, self.knowledge.bare(reference, flown)]
        if (arm := self.knowledge.feedforward.arm) and len(reference) > 2:
            mass = self.knowledge.part.mass(motion.payload)
            paths = [arm.link_path(each, mass, self.absolute) for each in paths]
        return np.array([off_path(body.tool(each), body.tool(reference)).max() for each in paths])

    def __repr__(self) -> str:
        if not (known := self.knowledge):
            return f"Assistant(dt={self.dt:g}, before its experiment)"
        return (
            f"Assistant(joints={len(known.bound)}, dt={self.dt:g}, trust={known.trust:.2f}, "
            f"motions={known.memory.motions})"
        )

    def _pass(self, motion: Motion, y: Array) -> Pass:
        forces = 0 * y if motion.efforts is None else motion.efforts
        thin = slice(None, None, self._every)
        return Pass(motion.positions[thin], forces[thin], y[thin])

    def body(self, joints: int) -> Body | None:
        try:
            return Body.read(self.urdf, self.joints, [""] * joints) if self.urdf else None
        except NoPinocchioError as error:
            _LOG.warning("The URDF is not used. %s", error)
            return None

    def _rows(self, values: ArrayLike, name: str, least: int) -> Array:
        rows = arguments.signal(values, name)
        joints = len(self.knowledge.bound) if self.knowledge else len(self.joints) or rows.shape[1]
        if rows.shape[1] != joints or len(rows) < least or joints > MOST_JOINTS:
            raise DdrepError(
                f"{name} has shape {rows.shape}. Give {least} or more rows of "
                f"{min(joints, MOST_JOINTS)} position(s): one for each joint of this assistant."
            )
        if self.effort_max is not None:
            arguments.vector(self.effort_max, joints, "effort_max")
        return rows

    def _fine(self, thinned: Array, rows: int) -> Array:
        if self._every == 1:
            return thinned
        spline = CubicSpline(np.arange(len(thinned)), thinned)
        return np.asarray(spline(np.minimum(np.arange(rows) / self._every, len(thinned) - 1)))


def checked_payload(payload: float) -> float:
    kilograms = arguments.real_array(payload, "payload")
    if kilograms.shape or not 0 <= kilograms < _HEAVIEST:
        raise DdrepError(f"payload is {payload!r}. Give the kilograms in the gripper, from 0 up.")
    return float(kilograms)


def _measured(values: ArrayLike, name: str, motion: Motion) -> Array:
    rows, (most, joints) = arguments.real_array(values, name), motion.positions.shape
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or rows.shape[1] != joints or len(rows) > most:
        raise DdrepError(
            f"{name} has shape {rows.shape}. Give the motion's {most} rows of {joints}."
        )
    return rows
