"""Which trajectory goes to the robot's own controller, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...assist.assistant import Assistant, checked_payload
from ...assist.experiment import pace
from ...assist.motion import Motion
from ...errors import DdrepError
from ...model.nonlinear.body import Body
from ...motion.easing import ease_duration
from ...motion.waypoints import Point, Waypoints
from ..config.joints import LEAD
from ..config.settings import SLOWEST, TOO_SLOW
from ..events import (
    Brake,
    Cancel,
    ControllerState,
    Described,
    Dispatch,
    Efforts,
    Ended,
    Entry,
    Event,
    Follow,
    Halt,
    Output,
    Payload,
    Planned,
    Said,
    Sent,
    SetPoint,
    Withdraw,
)
from ..gate import Shared
from ..reference.goal import SUCCESSFUL, Goal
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
from . import wire
from .controller import Controller
from .correcting import BRIEF, Corrected, corrected, joined
from .flight import POSITIONS, RENEWAL, SET_POINTS, SETTLING, Flight
from .learning import Learning
from .proof import Proof

_REACH, _DURATION = 0.04, 60.0  # of an experiment by default: a share of a joint's size; seconds
_BYPASSED = (
    "Something else commands the controller, so that motion is not assisted. In MoveIt's list of "
    "controllers, take default: true from the arm's own entry, and give it to ddrep."
)
_SLIDER = "Set the speed slider to 100%"


class Prepared(NamedTuple):
    waypoints: Waypoints
    corrected: Corrected | None


class Assisting:
    """The controller keeps the loop. Only the user moves the robot, or asks for an experiment."""

    deadline = math.inf

    def __init__(self, shared: Shared) -> None:
        settings, self._shared, self._machine = shared.settings, shared, shared.machine
        self._sensors, self._joints, self._send = (
            shared.sensors,
            shared.joints,
            shared.outbox.append,
        )
        self._limits, self._controller = settings.assist_limits, Controller(shared)
        self._reach = np.array(settings["excitation.reach"] or _REACH * shared.joints.size)
        self._learning = Learning(shared)
        self._flight: Flight | None = None
        self._goal: Goal | None = None  # of the last trajectory
        self._pupil: Assistant | None = None  # of an experiment, until its proof is over
        self._proof: Proof | None = None
        self._urdf: str | None = None
        self._payload = 0.0
        self._waiting_at: Motion | None = None  # the corrected motion at whose end the arm is held
        self._finding: Found | None = None
        self._asked: tuple[list[float], float] = [], -math.inf  # the last set-point, and when

    @property
    def needs_samples(self) -> bool:
        """The user's motions go on without them, as under the controller alone."""
        return self._machine.phase != RUNNING

    def receive(self, event: Event) -> None:
        flight = self._flight
        match event:
            case Follow(prepared, goal):
                self._assistant()
                self._follow(prepared, goal)
            case SetPoint(values) if values != self._asked[0]:
                self._shared.settings.check_reference(values)
                self._follow(self.prepare(self._towards(values), may_stream=True), None)
                self._asked = values, self._controller.now
            case Brake():
                self._assistant()
                self._halt("it was stopped")
            case Cancel(goal):
                self._send(Withdraw(goal))
            case Ended(goal, code, is_cancelled, is_refused) if goal is self._goal:
                if code != SUCCESSFUL or is_cancelled:
                    self._controller.halted(is_sure=not is_refused)
                    self._land("it was cancelled" if is_cancelled else "it was aborted")
            case Sent(seconds) if flight and not flight.is_stamped:
                flight.origin += seconds
            case ControllerState(stamp, set_point):
                if self._controller.hear(event) and self._machine.phase == RUNNING:
                    self._send(Said(RUNNING, _BYPASSED, False))
                if flight:
                    flight.record(SET_POINTS, stamp, self._on_our_turn(set_point))
            case Efforts(source, stamp, values) if flight:
                flight.record(source, stamp or self._controller.now, values)
            case Payload(kilograms):
                self._payload = checked_payload(kilograms)
            case Described(urdf):
                self._describe(urdf)
            case _:
                self._learning.receive(event)

    def prepare(self, waypoints: Waypoints, may_stream: bool) -> Prepared:
        assistant, controller, y = self._assistant(), self._controller, self._sensors.y
        wire.check(waypoints, self._joints, self._limits, now := controller.now)
        if not self._can_correct:
            return Prepared(waypoints, None)
        found = corrected(waypoints, assistant, self._joints, y, now, self._payload)
        return Prepared(waypoints, found)

    def due(self, ticks: list[Tick]) -> Iterator[Tick]:
        return (tick for tick in ticks if not tick.is_lost)

    def check(self, tick: Tick | None) -> Cause | None:
        if self._flight and self._machine.phase != RUNNING and (fault := self._fault(tick)):
            return Found(FAULT, fault)
        return self._finding or (self._proof.verdict if self._proof else None)

    def switch(self, phase: str, entry: Entry | None, cause: Cause) -> None:
        machine, settings, y = self._machine, self._shared.settings, self._sensors.y
        if machine.phase == phase:
            self._learning.flush()
            return
        if self._proof and self._pupil and (verdict := self._proof.verdict):
            self._learning.tried(self._pupil, self._proof.comparison, verdict.what == PASSED)
            self._pupil = None
        self._finding = self._proof = None
        if not machine.is_active:
            self._halt("it was stopped", phase)
            self._learning.flush()
        try:
            if machine.phase == EXCITING:
                most, dt = settings.effort_max, self._sensors.sampler.dt
                self._pupil = Assistant(
                    self._limits, dt, most, None, self._joints.names, settings["assist.absolute"]
                )
                duration = settings.given.get("excitation.duration", _DURATION)
                held, seed = self._controller.set_point, settings["excitation.seed"]
                start = y if held is None else held
                self._fly_own(self._pupil.experiment(start, self._reach, duration, seed), dt)
            elif machine.phase == DESIGNING:
                self._learning.design()
            elif machine.phase == TRIAL and (assistant := self._assistant(TRIAL)) is self._pupil:
                self._proof = Proof(assistant, y, self._reach, settings["trial.duration"])
            elif machine.phase == TRIAL:
                self._finding = Found(PASSED, "The assistant resumes where the arm stands.")
        except DdrepError as error:
            self._finding = Found(FAULT, str(error))

    def command(self, tick: Tick | None, cause: Cause | None) -> Any:
        """The next piece of a motion of our own."""
        if tick and self._proof and not self._flight and (motion := self._proof.motion):
            self._fly_own(motion, self._assistant(TRIAL).dt)
        flight = self._flight
        if not (tick and flight and self._machine.phase in (EXCITING, TRIAL)):
            return None
        is_due = max(flight.origin, flight.sent_at + RENEWAL) <= tick.stamp
        if not is_due or flight.sent_until == math.inf:
            return None
        stamp, points, efforts = flight.piece(tick.stamp)
        return Dispatch(Waypoints(self._joints.names, points, stamp), efforts)

    def limit(self, wanted: Any, tick: Tick | None) -> Iterator[Output]:
        yield self._dispatched(wanted)

    def publish(self, tick: Tick) -> Iterator[Output]:
        flight, time = self._flight, tick.stamp
        self._controller.measured_at = time
        if tick.jump:
            self._controller.halted(is_sure=False)
            self._land("the clock jumped")
        elif flight:
            flight.record(POSITIONS, time, self._sensors.y)
            before, now = flight.at(flight.motion.reference, np.array([time - flight.dt, time]))
            yield Planned(time, now, (now - before) / flight.dt)
            if time >= flight.end + SETTLING:
                self._land()
        self._hold_payload()
        self._learning.write(self._controller.is_at_rest)

    def obstacle(self) -> str:
        if unproven := self._sensors.unproven:
            name = self._shared.settings["outputs"][min(unproven)]
            return f"{name} to read anything but exactly 0"
        if (rate := 1 / self._sensors.sampler.dt) < SLOWEST:
            return f"faster measurements. {TOO_SLOW.format(rate)[:-1]}"
        return ""

    def awaited(self) -> str:
        machine, controller = self._machine, self._controller
        if not machine.request:
            return "a call to ddrep/start"
        if not (machine.wants_experiment or machine.upcoming):
            return "the experiment to be learned"
        if (machine.wants_experiment or self._pupil) and controller.speed != 1:
            return f"the controller's full speed, not {controller.speed:.0%} of it. {_SLIDER}"
        return "" if controller.is_still and controller.is_at_rest else "the robot to rest"

    def status(self) -> tuple[str, dict[str, str]]:
        flight, progress = self._flight, ""
        if flight and self._machine.phase == EXCITING:
            share = (self._controller.now - flight.origin) / (flight.end - flight.origin)
            progress = f"{np.clip(share, 0, 1):.2f}"
        entry = self._machine.in_charge
        trust = entry.design.knowledge.trust if entry else 1.0
        warning, values = self._learning.status()
        return warning, values | {"trust": f"{trust:.2f}", "progress": progress}

    @property
    def _can_correct(self) -> bool:
        """A correction holds only from rest, and at the controller's full speed."""
        return self._controller.is_at_rest and self._controller.speed == 1

    def _follow(self, prepared: Prepared, goal: Goal | None) -> None:
        """Correct it if it still starts where the controller rests, and else pass it on."""
        controller, y, (waypoints, found) = self._controller, self._sensors.y, prepared
        if found:
            held = controller.set_point
            found = joined(found, held, y, self._joints) if self._can_correct else None
        self._land("another took its place")
        self._goal, self._asked, efforts = goal, ([], self._asked[1]), None
        known = self._assistant().knowledge
        self._waiting_at = found.motion if found and known and known.feedforward.arm else None
        if found:
            origin = found.stamp or controller.now
            self._flight = Flight(found.motion, found.dt, origin, is_stamped=bool(found.stamp))
        if found and self._flight and found.adds_anything:
            (points, efforts), factor = self._flight.points(), found.motion.slowed
            waypoints = Waypoints(self._joints.names, points.displaced(-found.turns), found.stamp)
        else:
            now = controller.now
            waypoints, factor = wire.within_limits(waypoints, self._joints, self._limits, y, now)
        if factor > 1:
            sentence = f"It is too fast for the limits, and takes {factor:.3g} times as long."
            self._send(Said(self._machine.phase, sentence, False))
        self._send(self._dispatched(Dispatch(waypoints, efforts, goal, is_corrected=bool(found))))

    def _hold_payload(self) -> None:
        """An arm that waits at the end of a corrected motion is held there with its new part."""
        motion, controller = self._waiting_at, self._controller
        if not motion or motion.payload == self._payload or self._flight:
            return
        if self._machine.phase == RUNNING and self._can_correct:
            self._waiting_at, goal, held = None, motion.reference[-1], controller.set_point
            if held is None or np.allclose(self._on_our_turn(held), motion.positions[-1]):
                points = [Point(time, goal, 0 * goal, 0 * goal) for time in (0.0, 2 * BRIEF)]
                prepared = self.prepare(Waypoints.of(self._joints.names, points), False)
                if prepared.corrected:
                    self._follow(prepared, None)

    def _towards(self, values: list[float]) -> Waypoints:
        """A set-point as a trajectory, at an experiment's pace. In a stream it is a line."""
        goal, y, (_, last) = np.array(values), self._sensors.y, self._asked
        way = goal + self._joints.nearest_turn(goal, y) - y
        speed, acceleration = pace(self._limits, self._joints.size / 6)
        if (interval := self._controller.now - last) < BRIEF:
            point = Point(max(float(np.max(np.abs(way) / speed)), interval, 1e-3), goal)
        else:
            seconds = max(float(ease_duration(way, speed, acceleration).max()), 1e-3)
            point = Point(seconds, goal, 0 * goal, 0 * goal)
        return Waypoints.of(self._joints.names, [point])

    def _dispatched(self, dispatch: Dispatch) -> Dispatch:
        """Every trajectory passes here, and the range holds whatever its source."""
        names, points, _ = dispatch.waypoints
        columns = [self._joints.names.index(name) for name in names]
        low, high = (bound[columns] for bound in self._limits.inputs(len(self._reach)))
        points.states[:, 0] = points.positions.clip(low, high)
        self._controller.sent(dispatch.waypoints)
        return dispatch

    def _halt(self, why: str, phase: str = RUNNING) -> None:
        if phase != RUNNING:
            self._flight = None
        self._land(why)
        if self._controller.needs_halting:
            self._send(Halt(self._controller.hold()))
            self._controller.halted()
        self._asked = [], self._asked[1]

    def _fly_own(self, motion: Motion, dt: float) -> None:
        self._land("another took its place", RUNNING)
        self._flight = Flight(motion, dt, self._controller.measured_at)

    def _fault(self, tick: Tick | None) -> str:
        """What ends a motion of our own. The next piece goes only where the controller is."""
        flight, state, allowed = self._flight, self._controller.state, LEAD * self._joints.size
        assert flight
        if flight.sent_until < self._controller.now + RENEWAL:
            return "The gate has stalled, so the motion has ended by itself. Free a core"
        if state and state.stamp > flight.origin + RENEWAL:
            due = flight.at(flight.motion.positions, np.array([state.stamp]))[0]
            is_off = (np.abs(self._on_our_turn(state.set_point) - due) > allowed / 10).any()
            if is_off or state.speed != 1:
                return f"The controller does not play the motion at its full speed. {_SLIDER}"
        if tick and (flight.astray(self._sensors.y, tick.stamp) > allowed).any():
            advice = "Check its controller, and for a protective stop or an obstacle"
            return f"The robot does not follow its trajectory. {advice}"
        return ""

    def _land(self, why_early: str = "", phase: str = "") -> None:
        """The flight is over. One that has not reached its end is not learned."""
        flight, self._flight, phase = self._flight, None, phase or self._machine.phase
        if why_early:
            self._waiting_at = None
        if flight is None:
            return
        if phase == EXCITING and self._pupil and not why_early:
            self._finding = Found(RECORDED)
            self._pupil.urdf = self._urdf  # only now, since discovery may find it after the start
            self._learning.record(self._pupil, flight)
        elif self._proof and not why_early:
            self._proof.record(flight.measured(POSITIONS))
        elif phase in (EXCITING, TRIAL):
            self._finding = Found(FAULT, f"The motion has ended early: {why_early}")
        elif entry := self._machine.in_charge or self._machine.proven:
            is_early = self._controller.now < flight.end
            self._learning.motion(entry.design, flight, why_early if is_early else "")

    def _on_our_turn(self, positions: Any) -> Any:
        return positions + self._joints.nearest_turn(positions, self._sensors.y)

    def _describe(self, urdf: str) -> None:
        """A description that does not suit is left aside."""
        try:
            self._urdf = Body.read(urdf or "<robot/>", self._joints.names, self._joints.names).urdf
        except DdrepError as error:
            self._send(Said(self._machine.phase, f"robot_description is not used. {error}", False))

    def _assistant(self, phase: str = RUNNING) -> Assistant:
        if self._machine.phase != phase or not self._machine.in_charge:
            raise DdrepError("No design is running. Call ddrep/start, and wait for `running`.")
        assistant: Assistant = self._machine.in_charge.design
        return assistant
