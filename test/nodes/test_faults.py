"""Each fault of docs/safety.md, injected while the cart-pole balances."""

import os
import signal

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_msgs.msg import Float64MultiArray

from support.rig import is_alive


def assert_baseline_balances(robot, samples=100):
    for _ in range(samples):
        robot.step()
        assert robot.follows_baseline
    assert robot.rig.phase == "fallback"
    assert robot.tilt < 0.1


@pytest.mark.parametrize(
    ("node", "how"),
    [("controller", signal.SIGKILL), ("controller", signal.SIGSTOP), ("dob", signal.SIGKILL)],
)
def test_the_baseline_takes_over_from_a_dead_or_frozen_node(balancing, rig, node, how):
    robot = balancing()
    pid = rig.pid(node)
    os.kill(pid, how)
    robot.run(4, patience=0.3)
    assert robot.samples[-1].driver  # the gate bridges at first
    robot.reach("fallback", lambda: robot.step(patience=0.3))
    robot.run(20)
    if how == signal.SIGSTOP:
        os.kill(pid, signal.SIGCONT)
    assert_baseline_balances(robot)
    assert f"{node} node is silent" in rig.log


def test_stop_holds_until_start_and_the_design_is_tried_again(balancing, rig):
    robot = balancing()
    assert not rig.call("ddrep/start").success
    assert rig.call("ddrep/stop").success
    robot.reach("fallback")
    assert_baseline_balances(robot)
    assert rig.call("ddrep/start").success
    robot.reach("running")
    assert rig.phases[-3:] == ["fallback", "trial", "running"]


def test_lifecycle_deactivation_is_silence(balancing, rig):
    robot = balancing()
    assert rig.call("dob/get_state", GetState).current_state.label == "active"

    def change(transition):
        return rig.call(
            "controller/change_state", ChangeState, transition=Transition(id=transition)
        )

    assert change(Transition.TRANSITION_DEACTIVATE).success
    robot.reach("fallback", lambda: robot.step(patience=0.3))
    for transition in ("CLEANUP", "CONFIGURE", "ACTIVATE"):
        assert change(getattr(Transition, f"TRANSITION_{transition}")).success
    assert rig.call("ddrep/start").success
    robot.reach("running", lambda: robot.step(patience=0.3))


@pytest.mark.parametrize("error", [np.nan, np.inf, 1.5])
def test_a_bad_measurement_falls_back(balancing, rig, error):
    robot = balancing()
    robot.error = error
    robot.step(patience=0.3)
    rig.until(lambda: rig.phase == "fallback")
    assert ("outside its bounds" if error == 1.5 else "not finite") in rig.log
    if error == 1.5:
        refusal = rig.call("ddrep/start")
        assert not refusal.success
        assert "position[cart]" in refusal.message
    robot.error = 0.0
    robot.run(2, patience=0.3)
    assert_baseline_balances(robot)


def test_stale_measurements_hand_over_to_the_baseline_and_then_to_safe_input(balancing, rig):
    robot = balancing(safe_input=[0.25])

    def blind_step():
        robot.advance(robot.dt)
        robot.publish_baseline()
        rig.spin()

    robot.reach("fallback", blind_step)
    assert "stale" in rig.log
    rig.until(lambda: robot.u == [robot.balance], blind_step)
    robot.balancing = False
    rig.until(lambda: robot.u == [0.25], blind_step)


def test_a_baseline_that_is_not_finite_or_too_large_never_reaches_the_robot(balancing, rig):
    robot = balancing(safe_input=[0.25])
    robot.balancing = False
    robot.move = lambda: None
    rig.call("ddrep/stop")
    for sent, expected in ((1e6, 10.0), (np.nan, 0.25), (-np.inf, 0.25), (-50.0, -10.0)):

        def step(sent=sent):
            robot.balancer.publish(Float64MultiArray(data=[sent]))
            robot.step(patience=0.3)

        rig.until(lambda expected=expected: robot.u == [expected], step)


@pytest.mark.parametrize(
    ("target", "how"),
    [
        ("gate", signal.SIGINT),
        ("gate", signal.SIGTERM),
        ("run", signal.SIGINT),
        ("run", signal.SIGKILL),
    ],
)
def test_the_last_command_is_the_safe_one(balancing, rig, target, how):
    robot = balancing(safe_input=[0.25])
    pids = [rig.pid(name) for name in ("gate", "controller", "dob", "run")]
    os.kill(rig.pid(target), how)
    rig.until(lambda: not any(map(is_alive, pids)))
    rig.until(lambda: robot.u == [0.25])
    assert not rig.within(0.2, lambda: robot.u != [0.25])
    assert how == signal.SIGKILL or rig.processes[0].wait(30) == 0


def test_a_drop_a_pause_and_a_jump_back_are_no_faults(balancing, rig):
    robot = balancing()
    robot.step(drop=True)
    robot.run(20)
    assert sum(np.isnan(sample.y[0]) for sample in robot.samples[-25:]) == 1

    # Two diagnostics are a second apart in real time: five times the gate's timeout.
    rig.diagnostics(), rig.diagnostics()
    robot.run(20)

    epoch = robot.samples[-1].epoch
    robot.time, robot.state, robot.u = 1.0, np.zeros(4), [0.0]
    robot.advance(0.0)
    robot.step(patience=0.3)
    robot.run(100)
    assert robot.samples[-1].epoch == epoch + 1
    assert rig.phases[-2:] == ["trial", "running"]
    assert robot.tilt < 0.05


def test_the_rate_limit_holds_through_trial_and_fallback(balancing, rig):
    robot = balancing(input_rate=[40])
    first = len(robot.commands)
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.15, 0.0]))
    rig.until(lambda: robot.samples[-1].reference == [0.15, 0.0], robot.step)
    robot.run(10)
    rig.call("ddrep/stop")
    robot.run(10, patience=0.3)
    fastest = np.abs(np.diff(np.ravel(robot.commands[first:]))).max() / robot.dt
    assert 35 < fastest <= 40 + 1e-9
