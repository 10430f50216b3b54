"""Which trajectory goes to the robot's own controller, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arguments import Array
from ...assist.assistant import Assistant
from ...assist.motion import Motion
from ...errors import DdrepError
from ...model.nonlinear.body import Body
from ...motion.spline import braking
from ...motion.waypoints import Point, Waypoints, checked
from ..config.joints import LEAD
from ..events import (
    Brake,
    Cancel,
    Delayed,
    Described,
    Dispatch,
    Entry,
    Event,
    Follow,
    Freeze,
    HeardCommand,
    Learned,
    Output,
    Planned,
    Reference,
    Said,
    SetPoint,
)
from ..gate import Shared
from ..reference.goal import SUCCESSFUL, Judge
from ..state_machine import (
    DESIGNING,
    EXCITING,
    FAULT,
    PASSED,
    RECORDED,
    RUNNING,
    TRIAL,
    Cause,
    Found,
)
from ..timing.sampler import Tick
from .flight import SETTLING, Flight
from .learning import Learning
from .proof import Proof
from .requests import Request, Requests

_REACH, _DURATION = 0.1, 60.0  # of an experiment, by default
_DELIVERY = 2.0  # seconds for its megabyte of points to reach the controller
_STREAM = 0.2  # seconds after a set-point in which the next one is a stream's
_STILL = 0.002  # of a joint's size: in half a second, a robot at rest moves by less
_EFFORTS = ("efforts", "other efforts")  # as `HeardCommand` numbers them, the better source first


class Assisting:
    """The controller keeps the loop. Nothing is sent unless a motion begins, or has to end."""

    deadline = math.inf

    def __init__(self, shared: Shared) -> None:
        settings, self._shared, self._machine = shared.settings, shared, shared.machine
        self._sensors, self._joints, self._limits = (
            shared.sensors,
            shared.joints,
            settings.assist_limits,
        )
        self._reach = np.array(settings["excitation.reach"] or [_REACH] * len(shared.joints.names))
        self._requests = Requests(shared.joints, self._limits)
        self._judge = Judge(shared.joints, shared.outbox.append)
        self._learning = Learning(shared.outbox.append, settings["assist.learn"])
        self._flight: Flight | None = None
        self._pupil: Assistant | None = None  # of the flight, until it has been flown
        self._proof: Proof | None = None
        self._urdf: str | None = None
        self._due: Dispatch | None = None
        self._finding: Found | None = None
        self._asked: tuple[list[float], float] = [], -math.inf  # the last set-point, and when

    def receive(self, event: Event) -> None:
        if isinstance(event, Reference):
            self._take(event)
        elif isinstance(event, HeardCommand) and self._flight and self._machine.phase == EXCITING:
            indices, values = np.array(event.values).T
            if len(values) == len(self._reach):
                self._flight.record(_EFFORTS[bool(indices[0])], event.stamp or self._now(), values)
        elif isinstance(event, Delayed) and self._flight:
            self._flight.origin += event.seconds
            if last := self._requests.last:
                self._requests.last = last._replace(path=last.path.delayed(event.seconds))
        elif isinstance(event, Described):
            self._describe(event.urdf)
        elif isinstance(event, Freeze):
            self._learning.is_on = not event.is_frozen
        elif isinstance(event, Learned):
            self._learning.done(event)
            if why := event.outcome.not_learned:
                self._shared.outbox.append(Said(self._machine.phase, f"Not learned: {why}.", False))

    def prepare(self, waypoints: Waypoints, may_stream: bool) -> Waypoints:
        self._assistant()
        self._joints.check_inside(checked(waypoints, self._joints.names, self._now()).positions)
        return waypoints

    def due(self, ticks: list[Tick]) -> Iterator[Tick]:
        return (tick for tick in ticks if not tick.is_lost)

    def check(self, tick: Tick | None) -> Cause | None:
        if tick and self._machine.phase in (EXCITING, TRIAL) and self._is_astray(tick.stamp):
            advice = "Check its controller, and for a protective stop or an obstacle"
            return Found(FAULT, f"The robot does not follow its trajectory. {advice}")
        return self._finding or (self._proof.verdict if self._proof else None)

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        machine, settings, y = self._machine, self._shared.settings, self._sensors.y
        if machine.phase == phase:
            return
        if self._proof and (verdict := self._proof.verdict):
            self._learning.tried(self._proof.comparison, verdict.what == PASSED)
        self._finding = self._proof = None
        if not machine.is_active:
            self._halt("The assistant is no longer running.")
        try:
            if machine.phase == EXCITING:
                most, dt = settings.effort_max, self._sensors.sampler.dt
                pupil = Assistant(self._limits, dt, most, joints=self._joints.names)
                duration = settings.given.get("excitation.duration", _DURATION)
                motion = pupil.experiment(y, self._reach, duration, settings["excitation.seed"])
                self._fly(motion, pupil.dt, self._now() + _DELIVERY, pupil)
            elif machine.phase == DESIGNING:
                self._learning.design()
            elif machine.phase == TRIAL:
                self._proof = Proof(
                    self._assistant(TRIAL), y, self._reach, settings["trial.duration"]
                )
        except DdrepError as error:
            self._finding = Found(FAULT, str(error))
        if isinstance(cause, Found) and cause.what == PASSED:
            self._learning.save(self._assistant())

    def command(self, tick: Tick | None, cause: Cause | None) -> Any:
        if tick and self._proof and (motion := self._proof.motion) and self._is_idle():
            assistant = self._assistant(TRIAL)
            self._fly(motion, assistant.dt, self._now(), assistant)
        due, self._due = self._due, None
        return due

    def limit(self, wanted: Any, tick: Tick | None) -> Iterator[Output]:
        """The assistant has kept to the rates. Here the range holds whatever the source."""
        low, high = self._limits.inputs(len(self._reach))
        yield wanted._replace(positions=wanted.positions.clip(low, high))

    def publish(self, tick: Tick) -> Iterator[Output]:
        flight, request, y, time = self._flight, self._requests.last, self._sensors.y, tick.stamp
        self._judge.record(y)
        if flight:
            flight.record("positions", time, y)
            if time >= flight.settled:
                self._land(time)
        if request and time >= request.path.begin:
            desired = np.array(request.path.state(time)[1:])
            yield Planned(time, desired[0], desired[1])
            result = self._judge.judge(desired, time - request.path.end, self._sensors.sampler.dt)
            if result and result.code != SUCCESSFUL:
                self._halt("", is_stuck=time > request.path.end)

    def obstacle(self) -> str:
        if unproven := self._sensors.unproven:
            return (
                f"{self._shared.settings['outputs'][min(unproven)]} to read anything but exactly 0"
            )
        return ""

    def awaited(self) -> str:
        machine = self._machine
        if not machine.request:
            return "a call to ddrep/start"
        if not (machine.wants_experiment or machine.upcoming):
            return "the experiment to be learned"
        is_still = (self._sensors.drift(0.5) <= _STILL * self._joints.size).all()
        return "" if is_still and self._is_idle() else "the robot to rest"

    def status(self) -> tuple[str, dict[str, str]]:
        flight, (error, uncorrected, _), progress = self._flight, self._learning.outcome, ""
        if flight and self._machine.phase == EXCITING:
            share = (self._now() - flight.origin) / (flight.settled - flight.origin)
            progress = f"{np.clip(share, 0, 1):.2f}"
        entry = self._machine.in_charge
        trust = entry.design.knowledge.trust if entry else 1.0
        values = {
            "error": f"{error:.3g}" * bool(error),
            "uncorrected error": f"{uncorrected:.3g}" * bool(error),
        }
        warning = "The correction has not helped, and fades. If this lasts, call ddrep/retune."
        return warning * (trust < 1), values | {"trust": f"{trust:.2f}", "progress": progress}

    def _describe(self, urdf: str) -> None:
        """A description that does not suit is left aside."""
        try:
            self._urdf = Body.read(urdf or "<robot/>", self._joints.names, self._joints.names).urdf
        except DdrepError as error:
            sentence = f"robot_description is not used. {error}"
            self._shared.outbox.append(Said(self._machine.phase, sentence, False))

    def _take(self, event: Reference) -> None:
        """A reference, or raise and change nothing."""
        if isinstance(event, Cancel):
            if self._judge.cancel(event.goal):
                self._halt("")
            return
        assistant, y, now = self._assistant(), self._sensors.y, self._now()
        match event:
            case Brake():
                self._halt("An empty trajectory stopped it.")
            case Follow(trajectory, None) if points := self._requests.stream(trajectory, y, now):
                self._pass_on(points, now)
            case Follow(trajectory, goal):
                request = self._requests.trajectory(trajectory, y, now, assistant.dt)
                self._follow(request, assistant, "A newer trajectory replaced it.")
                self._judge.goal = goal
            case SetPoint(values) if values != self._asked[0]:
                self._shared.settings.check_reference(values)
                request = self._requests.set_point(values, y, now, assistant.dt)
                is_stream = now < self._asked[1] + _STREAM
                self._follow(request, None if is_stream else assistant, "A set-point replaced it.")
                self._asked = values, now

    def _follow(self, request: Request, assistant: Assistant | None, why: str) -> None:
        motion = assistant.correct(request.rows) if assistant else _plain(request.rows)
        self._leave(why)
        self._fly(motion, self._assistant().dt, request.origin, assistant, request.slack)
        self._requests.last = request

    def _pass_on(self, points: list[Point], now: float) -> None:
        self._leave("A stream replaced it.")
        times, positions = (np.array([point[n] for point in points]) for n in (0, 1))
        has_all = all(len(point.velocities) for point in points)
        velocities = np.array([point.velocities for point in points]) if has_all else None
        self._flight, self._due = (
            None,
            Dispatch(0.0, np.maximum(times - now, 0), positions, velocities),
        )

    def _halt(self, why: str, *, is_stuck: bool = False) -> None:
        """Brake the set-points. A robot that has not kept up with them is held where it is."""
        flight, now, y = self._flight, self._now(), self._sensors.y
        is_astray = is_stuck or self._is_astray(now)
        self._leave(why)
        if flight and (now < flight.end or is_astray):
            start = Point(now, y, 0 * y) if is_astray else flight.set_point(now)
            path = braking(start, 2 * self._requests.acceleration, flight.dt)
            rows = path.at(np.arange(now, path.end + 2 * flight.dt, flight.dt))
            self._flight = None if is_astray else flight
            self._fly(_plain(rows), flight.dt, now, None, math.inf)

    def _leave(self, why: str) -> None:
        """Give the flight up. It is learned if its motion is over, and only settling is left."""
        self._judge.abort(why)
        if (last := self._requests.last) and self._now() > last.path.end:
            self._land(self._now())
        self._pupil, self._requests.last, self._asked = None, None, ([], self._asked[1])

    def _fly(
        self, motion: Motion, dt: float, origin: float, pupil: Assistant | None, slack: float = 0.0
    ) -> None:
        self._flight, self._pupil = Flight(motion, dt, origin, self._flight), pupil
        self._due = self._flight.dispatch(slack)

    def _land(self, time: float) -> None:
        """The robot has been through the flight, once."""
        flight, pupil, self._pupil = self._flight, self._pupil, None
        if not (flight and pupil):
            return
        motion = flight.flown(time)
        y, *efforts = (
            flight.measured(name, len(motion.positions)) for name in ("positions", *_EFFORTS)
        )
        if y is None:
            return
        if motion.is_experiment:
            self._finding = Found(RECORDED)
            pupil.urdf = self._urdf  # only now, since discovery may find it after the start
            self._learning.record(
                pupil, motion, y, next((u for u in efforts if u is not None), None)
            )
        elif self._proof:
            self._proof.record(y)
        else:
            self._learning.motion(pupil, motion, y)

    def _assistant(self, phase: str = RUNNING) -> Assistant:
        if self._machine.phase != phase or not self._machine.in_charge:
            raise DdrepError("No design is running. Call ddrep/start, and wait for `running`.")
        assistant: Assistant = self._machine.in_charge.design
        return assistant

    def _now(self) -> float:
        """On the clock of the measurements' stamps, which is the controller's."""
        return self._shared.watchdog.now - self._sensors.latency.offset

    def _is_idle(self) -> bool:
        return not self._pupil and not (self._flight and self._now() < self._flight.end)

    def _is_astray(self, time: float) -> bool:
        flight, allowed = self._flight, LEAD * self._joints.size
        return bool(
            flight
            and time < flight.end + 2 * SETTLING
            and (flight.astray(self._sensors.y, time) > allowed).any()
        )


def _plain(rows: Array) -> Motion:
    return Motion(rows, rows, 0 * rows, None)
