"""The reference in force: a set-point, a motion, or holding still.

Its clock counts samples, so that the jitter of their arrival never enters a motion.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...control.design import Design
from ...control.law.pilot import Pilot
from ...errors import DdrepError
from ...motion.spline import Spline, braking, travel
from ...motion.waypoints import Point, Waypoints, checked, without_leaps
from ..config.joints import POSITION, VELOCITY
from ..config.settings import Settings
from ..events import Brake, Cancel, Follow, Message, Reference, SetPoint
from .goal import SUCCESSFUL, Judge

_MOST_ROWS = 250
_ARRIVED = 0.01  # per second: the planned speed below which a motion is over
_STREAM = 1.0  # seconds after a reference in which more are taken to follow
OWN_SHARE = 0.25  # of input_acceleration for our own motions; a servo's lag takes the rest


class Prepared(NamedTuple):
    """A trajectory's spline. With a stamp its times count from `origin`, and else from now."""

    spline: Spline
    origin: float | None
    is_streamed_point: bool


class ReferenceGenerator:
    """A joint's position outputs follow a motion, and its velocity outputs the motion's speed."""

    def __init__(self, settings: Settings, send: Callable[[Message], None]) -> None:
        self._settings, self._joints, self._judge = (
            settings,
            settings.joints,
            Judge(settings.joints, send),
        )
        self._of_output, self._is_speed = self._joints.of_output, self._joints.measures == VELOCITY
        self._target: Array | Spline | None = None
        self._written = np.array(settings["reference"]) if settings["reference"] else None
        self._is_held = POSITION in self._joints.commands or bool(np.any(settings.gains))
        # As a first reference, the operating point suits a robot whose rest says no more.
        rests = self._is_held or VELOCITY in self._joints.commands
        self._at_operating_point = settings.passive or not rests
        self._time = self._dt = self._stamp = 0.0
        self._expires = math.inf
        self._held_back_until = self._streams_until = -math.inf
        self._asked: list[float] = []  # the latest set-point, as it was sent
        self._pilot: Pilot | None = None
        self._y, self._stops = np.zeros(len(self._of_output)), self._is_speed
        self.rehearsal = np.zeros((0, 0))  # a trial's rows, which go before the target

    @property
    def is_held_back(self) -> bool:
        """Whether the limits have slowed a motion in the last two seconds."""
        return self._time < self._held_back_until

    @property
    def is_moving(self) -> bool:
        end = self._target.at_rest if isinstance(self._target, Spline) else -math.inf
        return bool(self._time < max(end, self._streams_until))

    def enter(self, y: Array, design: Design) -> None:
        """A design takes charge. Unless there is a reference, it holds the robot where it is."""
        law, joints, dt = design.planner, self._joints, design.dt
        self._stops, self.rehearsal = self._is_speed, self.rehearsal[:0]
        if not self._is_held:
            self._stops = self._is_speed | ((joints.measures == "") & _are_speeds(design))
        joints.wraps |= np.isin(range(len(y)), design.model.angles)
        speed = law.top_speed / dt if design.is_paced else np.full(len(y), np.inf)
        acceleration, limits = (
            np.full(len(y), np.inf),
            design.limits.accelerations(len(joints.commands)),
        )
        acceleration[[*joints.shown_by.values()]] = OWN_SHARE * limits[[*joints.shown_by]]
        self._top = np.nan_to_num(
            [self._joints.by_joint(top, top)[0] for top in (speed, acceleration)],
            nan=np.inf,
            posinf=np.inf,
        )
        if self._target is None and self._written is not None:
            self._target = self._written
        elif self._target is None and not self._at_operating_point:
            self._hold(y)

    def resting(self, y: Array) -> Array:
        """The outputs of a robot that has stopped at y."""
        return np.where(self._stops, 0.0, y)

    def interrupt(self, y: Array, why: str) -> None:
        """A motion that is under way ends here. A set-point stays in force."""
        if isinstance(self._target, Spline) and self._time < self._target.at_rest:
            self._hold(y, why)

    def forget(self) -> None:
        """The design has lost the robot. The next one holds still until a new reference comes."""
        self._replace(None, math.inf, "The design is no longer running.")
        self._pilot, self._at_operating_point = None, self._settings.passive

    def receive(self, event: Reference, now: float) -> None:
        """Take a reference, or raise and change nothing."""
        timeout = self._settings["reference_timeout"]
        match event:
            case Cancel(goal):
                if self._judge.cancel(goal):
                    self._target = braking(self._state(), self._top[1], self._dt)
                return
            case Brake():
                stop = braking(self._state(), self._top[1], self._dt)
                self._replace(stop, math.inf, "An empty trajectory stopped it.")
            case Follow(prepared, goal):
                motion = self._entered(prepared, now)
                expires = motion.end + (timeout or math.inf)
                self._replace(motion, expires, "A newer trajectory replaced it.")
                self._judge.goal = goal
                self._streams_until = -math.inf if goal else self._time + _STREAM
            case SetPoint(values, default):
                self._settings.check_reference(values)
                self._check_learned(np.array([values]))
                is_same = values == self._asked
                target = self._target if is_same else self._towards(np.array(values))
                expires = self._time + (timeout or default or math.inf)
                self._replace(target, expires, "A set-point replaced it.")
                self._asked = values
                if not is_same or np.any(self._stops * values):
                    self._streams_until = self._time + _STREAM
        self._written = None

    def prepare(self, waypoints: Waypoints, now: float, may_stream: bool) -> Prepared:
        """All the work that grows with a trajectory's length. It changes nothing, and may raise."""
        points = checked(waypoints, self._joints.names, now)
        self._running_pilot()
        here = self._joints.by_joint(self._y, self._y)[0]
        points = points.displaced(self._joints.nearest_turn(points.positions[0], here))
        self._joints.check_inside(points.positions)
        self._check_learned(points.positions[:, self._of_output])
        points = without_leaps(points, self._top[0], from_robot=False)
        is_stream = may_stream and self._time < self._streams_until
        spline = Spline.of(points, self._dt, is_stream=is_stream)
        is_point = is_stream and len(points) == 1 and not waypoints.stamp
        return Prepared(spline, now if waypoints.stamp else None, is_point)

    def advance(self, stamp: float, dt: float, y: Array, pilot: Pilot | None) -> Array | None:
        """Move on to the sample t that measured y. Gives the rows r(t + 1), ..., if any."""
        self._time, self._stamp, self._dt, self._pilot = self._time + dt, stamp, dt, pilot
        self._y = y
        self._judge.record(y)
        if self._time > self._expires:
            self._hold(y, "It timed out.")
        if len(self.rehearsal):
            ahead, self.rehearsal = self.rehearsal[:_MOST_ROWS], self.rehearsal[1:]
            return ahead[: pilot.preview if pilot else 1]
        if isinstance(self._target, Spline) and pilot:
            self._supervise(self._target, pilot, y)
        if not isinstance(self._target, Spline):
            return None if self._target is None else self._target[None]
        motion, left = self._target, math.ceil((self._target.at_rest - self._time) / dt)
        rows = max(min(left + 2, pilot.preview + 1 if pilot else 2, _MOST_ROWS), 2)
        times = self._time + dt * np.arange(1, rows + 1)
        values = motion.at(times)[:, self._of_output]
        if self._is_speed.any():
            values = np.where(self._is_speed, motion.at(times, 1)[:, self._of_output], values)
        return values

    def _entered(self, prepared: Prepared, now: float) -> Spline:
        """On our clock, and led in from where the plan is."""
        spline, start = prepared.spline, self._state()
        positions = np.where(np.isnan(start.positions), spline.knots.positions[0], start.positions)
        # A millisecond on the way is a milliradian of error, so a stamp on our clock is believed.
        since = now - self._stamp if abs(now - self._stamp) < _STREAM else 0.0
        if prepared.origin is None:
            spline = spline.delayed(self._time + min(max(since, 0.0), self._dt))
        else:
            spline = spline.delayed(self._time + since + prepared.origin - now)
        if prepared.is_streamed_point:
            spline = spline.delayed(self._jitter(spline.knots.point(0)))
        return spline.entered_from(start._replace(positions=positions), self._dt, self._top[0])

    def _check_learned(self, rows: Array) -> None:
        if (region := self._running_pilot().region) and not region.holds(rows):
            raise DdrepError(region.objection(rows))

    def _running_pilot(self) -> Pilot:
        if (pilot := self._pilot) is None:
            raise DdrepError("No design is running. Call ddrep/start, and wait for `running`.")
        return pilot

    def _replace(self, target: Array | Spline | None, expires: float, why: str) -> None:
        self._judge.abort(why)
        self._target, self._expires, self._asked = target, expires, []
        self.rehearsal = self.rehearsal[:0]

    def _hold(self, y: Array, why: str = "") -> None:
        self._replace(self.resting(y), math.inf, why)

    def _towards(self, values: Array) -> Array | Spline:
        """The planner paces a set-point by itself, but it knows no limit on acceleration."""
        start, goal = self._state(), self._joints.by_joint(values, values)[0]
        turn = self._joints.nearest_turn(goal, start.positions)
        if np.isinf(self._top[1]).any():
            return np.asarray(values + turn[self._of_output] * ~self._is_speed)
        return travel(start, goal + turn, self._top[0], self._top[1], self._dt)

    def _state(self) -> Point:
        """Where every new reference starts: the plan, which is on the motion unless held back."""
        pilot = self._running_pilot()
        time = self._time + self._dt  # the command up to then is already planned
        position, velocity = self._joints.by_joint(pilot.planned, pilot.planned_rate)
        if isinstance(self._target, Spline):
            state = self._target.state(time)
            if not (np.abs(state.positions - position) > self._top[0] * self._dt).any():
                return state
        return Point(time, position, velocity, 0 * velocity)

    def _jitter(self, point: Point) -> float:
        """The seconds that put a streamed point in step with the motion before it."""
        speed, motion = np.asarray(point.velocities), self._target
        if not isinstance(motion, Spline) or not speed.any() or point.time > motion.at_rest:
            return 0.0
        ahead = point.positions - motion.at(np.array([point.time]))[0]
        shift = float(ahead @ speed / (speed @ speed))
        return 0.9 * shift if abs(shift) < 2 * self._dt else 0.0

    def _supervise(self, motion: Spline, pilot: Pilot, y: Array) -> None:
        if pilot.limited:
            self._held_back_until = self._time + 2.0
        if self._judge.goal:
            desired = np.array(motion.state(self._time)[1:])
            is_still = bool(np.abs(pilot.planned_rate).max() < _ARRIVED)
            result = self._judge.judge(desired, self._time - motion.end, self._dt, is_still)
            if result and result.code != SUCCESSFUL:
                self._hold(y)


def _are_speeds(design: Design) -> Array:
    """Which outputs a steady input leaves steady, and no input leaves at about zero."""
    model = design.model.for_control
    response = model.equation.response(np.exp(1j * model.dt * np.array([0.1, 0.5])))
    slow, fast = np.linalg.norm(response * model.u_scale, axis=2)
    without_input = model.y0 - response[0].real @ model.u0
    return np.asarray((slow < 1.5 * fast) & (np.abs(without_input) < model.y_scale))
