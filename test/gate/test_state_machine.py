"""`Gate.handle` under any order of events, on a robot that is slowed, blocked, jogged or silent."""

import math

import numpy as np
from hypothesis import settings as budget
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import ddrep_ros as dd
from ddrep_ros.gate import events
from ddrep_ros.motion.waypoints import Point, Waypoints
from support.gate import DT, LIMIT, RATE, Gate, wrapped

AT_REST = ("waiting", "fallback")
NEAR = 0.03  # a switch may move a set-point away from its joint by this much
TURN = 2 * math.pi


class Anything(RuleBasedStateMachine):
    reached = set()  # noqa: RUF012

    @initialize(
        kind=st.sampled_from(["position", "position", "velocity", "effort"]),
        wraps=st.booleans(),
        begun=st.sampled_from(["", "design", "design", "experiment", "whole experiment"]),
    )
    def launch(self, kind, wraps, begun):
        self.centre = 3.0 if wraps and kind == "position" else 0.0
        around = {"input_min": self.centre - LIMIT, "input_max": self.centre + LIMIT}
        self.gate = gate = Gate(kind, **around | ({"continuous": "joint"} if self.centre else {}))
        if self.centre:
            gate.put(self.centre)
            gate.u, gate.reading = gate.body.y, wrapped
        self.has_started = self.is_asked = self.has_lied = False
        if begun:
            if begun == "design":
                gate.offer_design()
            self.call(False)
            self.samples(60 if begun == "experiment" else 200)

    @rule(count=st.sampled_from([1, 7, 60, 150]))
    def samples(self, count):
        for _ in range(count):
            self.gate.move()
            self.handle(events.Measured([self.gate.measurement()]))
            self.handle(events.Timer())

    @rule(count=st.sampled_from([2, 9]))
    def backlog(self, count):
        messages = []
        for _ in range(count):
            self.gate.move()
            messages.append(self.gate.measurement())
        before, commands = self.gate.phase, self.handle(events.Measured(messages))
        has_fallen_back = before != self.gate.phase == "fallback"  # which is answered at once
        assert len(commands) <= 1 + (self.has_lied or has_fallen_back)

    @rule(count=st.sampled_from([1, 3, 30, 60]))
    def silence(self, count):
        for _ in range(count):
            self.gate.move()
            self.handle(events.Timer())
        assert count < 60 or self.gate.phase in AT_REST

    @rule(value=st.sampled_from([np.nan, np.inf, 1e200]))
    def garbled(self, value):
        self.handle(events.Measured([([(0, value)], self.gate.now)]))
        assert self.gate.phase in AT_REST

    @rule(speed=st.sampled_from([0.0, 0.3, math.inf, math.inf]))
    def slow_or_block(self, speed):
        self.gate.top_speed = speed

    @rule(by=st.sampled_from([-0.7, 0.05, 0.7]))
    def jog(self, by):
        """With its drives off. When they are on again, it stays where it was left."""
        gate = self.gate
        if (
            gate.kind != "position"
            or self.is_asked
            or not gate.sent
            or abs(gate.y + by - self.centre) > 1.8
        ):
            return
        self.samples(60)
        speed, gate.top_speed = gate.top_speed, 0.0
        for _ in range(20):
            gate.put(gate.y + by / 20)
            self.samples(1)
        self.samples(50)
        left, gate.top_speed = gate.y, speed
        self.samples(30)
        assert abs(gate.y - left) < NEAR

    @rule(anew=st.booleans())
    def call(self, anew):
        if self.handle(events.Start(anew)) is not None:
            self.has_started = self.is_asked = True

    @rule()
    def stop(self):
        was_awake = bool(self.gate.sent)
        assert bool(self.handle(events.Stop())) == was_awake
        assert self.gate.phase == "fallback"

    @rule(stiffness=st.sampled_from([0.3, 1.0, 30.0, None]))
    def design_arrives(self, stiffness):
        if stiffness:
            self.gate.offer_design(stiffness)
        else:
            self.handle(events.Refused("It was rejected."))

    @rule(value=st.floats(-1.9, 1.9), seconds=st.sampled_from([None, 0.01, 1.0]))
    def reference(self, value, seconds):
        gate, value = self.gate, value + self.centre
        waypoints = Waypoints.of(gate.settings.joints.names, [Point(seconds or 1, [value])])
        try:
            taken = self.handle(
                gate.gate.prepare(waypoints) if seconds else events.SetPoint([value])
            )
        except dd.DdrepError:
            taken = None
        assert taken is None or gate.phase in ("trial", "running")

    @rule(seconds=st.sampled_from([-50.0, -0.5, 0.03, 500.0]))
    def clock_jumps(self, seconds):
        self.gate.now += seconds
        self.has_lied = True

    @rule(node=st.sampled_from(["controller", "dob"]), is_active=st.booleans())
    def lifecycle(self, node, is_active):
        self.handle(events.Activated(node, is_active))

    @rule(is_busy=st.booleans())
    def work_beside_is_slow(self, is_busy):
        self.gate.is_busy = is_busy
        self.gate.finish_jobs()

    def handle(self, event):
        """Gives the commands, or None for a refusal."""
        gate = self.gate
        phase, source, before, was_awake = (
            gate.phase,
            gate.gate.driver.source,
            gate.u[0],
            bool(gate.sent),
        )
        try:
            commands = gate.handle(event)
        except dd.DdrepError:
            assert gate.phase == phase
            return None
        self.reached.add(gate.phase)
        if gate.phase == "fallback" and (phase != "fallback" or isinstance(event, events.Stop)):
            self.is_asked = False
            assert commands or not was_awake, "a resting command goes out at once"
        assert self.is_asked or gate.phase in AT_REST, "no motion without a live request"
        has_switched = gate.gate.driver.source is not source
        for (command,) in commands:
            self.check(before, command, has_switched)
            before = command
        return commands

    def check(self, before, command, has_switched):
        gate, y = self.gate, self.gate.gate.sensors.y[0]
        assert self.has_started
        assert abs(command - self.centre) <= LIMIT
        assert abs(command - before) <= RATE * 2.5 * DT + 1e-9
        rest = y if gate.kind == "position" else 0.0
        if gate.phase in AT_REST and not self.is_asked:
            assert abs(command - rest) <= max(abs(before - rest), 0.1) + NEAR, (
                "it only comes to rest"
            )
        if has_switched and gate.kind == "position" and gate.phase != "exciting":
            assert abs(command - y) <= abs(before - y) + 0.1 + NEAR, "no jump at a switch"


def test_a_servo_that_lagged_at_the_stop_stays_where_it_is_then_jogged():
    machine = Anything()
    machine.launch(begun="experiment", kind="position", wraps=True)
    machine.garbled(value=1e200)
    machine.backlog(count=2)
    machine.stop()
    machine.call(anew=False)
    machine.garbled(value=1e200)
    machine.stop()
    machine.samples(1)
    machine.jog(by=0.05)
    assert abs(machine.gate.u[0] - machine.gate.y) < NEAR / 3


def test_no_jump_no_motion_unasked_and_a_resting_command_at_once():
    run_state_machine_as_test(Anything, settings=budget(max_examples=80, stateful_step_count=25))
    assert Anything.reached == {"exciting", "designing", "trial", "running", *AT_REST}
