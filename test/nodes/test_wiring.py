"""The real processes over DDS, on simulation time. What the gate decides is in the scenarios."""

import json
import math
import os
import re
import signal
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion, Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray, Int8, String

import ddrep_ros as dd
from benchmarks.free_robot import Lever
from benchmarks.measure import children
from benchmarks.scenarios import cartpole_run
from ddrep_ros.nodes.base import LATCHED, WRITERS
from support import ROOT, manual
from support.bodies import CARTPOLE, SIMULATED, Cartpole, on_dds
from support.messages import joint_trajectory
from support.rig import is_alive
from support.robots import Robot, stamp


def test_autotune_from_the_experiment_to_a_second_design_and_a_safe_end(rig):
    parameters = CARTPOLE | SIMULATED | {"safe_input": 0.25, "excitation.duration": 12}
    process = rig.run(parameters)
    robot = Robot(rig, Cartpole()).connect()
    shown = [rig.listen(Float64MultiArray, f"ddrep/{name}") for name in ("command", "disturbance")]
    status, values = rig.diagnostics(robot.step, lambda status, _: "ddrep/start" in status.message)
    keys = re.findall(r"^\| (`.*?`) \|", manual.text("parameters").partition("## Diag")[2], re.M)
    assert values.keys() == set(", ".join(keys).replace("`", "").split(", "))
    robot.start()
    assert rig.phases[1:] == ["waiting", "exciting", "designing", "trial", "running"]
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.2, 0.0]))
    rig.until(lambda: abs(robot.body.y[0] - 0.2) < 0.01 and all(shown), robot.step)

    assert {"gate", "logger", "synthesis", "controller", "dob"} <= set(rig.node.get_node_names())
    assert (status.name, rig.writers("force")) == ("ddrep: /gate", ["gate"])
    assert len(children(rig.pid("run"))) == 2  # the robot's process, and synthesis
    assert len(rig.node.get_subscriptions_info_by_topic("/clock")) == 1
    graph = rig.node.get_topic_names_and_types() + rig.node.get_service_names_and_types()
    public = {(n[1:], t[0].split("/")[-1]) for n, t in graph if n.startswith("/ddrep/")}
    documented = re.findall(r"\| `/?(ddrep/\w+)` \| `(\w+)`", manual.text("parameters"))
    assert {each for each in public if "follow_joint" not in each[0]} == set(documented)
    (about,) = rig.call(
        "gate/describe_parameters", DescribeParameters, names=["trial.duration"]
    ).descriptors
    assert about.floating_point_range[0].to_value == 3600

    assert "lqr.q has 3" in rig.set_parameter("synthesis", "lqr.q", [1.0, 2.0, 3.0]).reason
    assert not rig.set_parameter("gate", "input_max", [99.0]).successful
    assert rig.set_parameter("synthesis", "lqr.q", [10, 10]).successful
    robot.reach("trial").reach("running")
    results = rig.folder / "results"
    assert [dd.load(results / f"design{n}.json").control_law.Q[0, 0] for n in ("", ".1")] == [
        10,
        100,
    ]
    assert len(dd.read(results / "run.csv")[0]) == 600
    rig.until(lambda: "On the robot: it passed" in (results / "report.html").read_text())

    process.terminate()
    rig.until(lambda: process.poll() is not None and robot.u == 0.25)
    assert process.returncode == 0


def test_the_controller_alone_holds_a_robot_and_is_its_only_writer(rig):
    parameters = on_dds(rig.folder)
    process = rig.spawn_node("controller", parameters)
    robot, plans = Robot(rig, Lever()).connect().start(), rig.listen(JointState, "ddrep/tracking")
    rig.publish("ddrep/joint_trajectory", joint_trajectory(["joint"], [2.0], [[0.4]], [[0.0]]))
    rig.until(lambda: plans and abs(plans[-1].position[0] - 0.4) < 1e-3, robot.step)
    assert robot.run(100)[-1] == pytest.approx(0.4, abs=0.003)
    assert plans[-1].name == ["joint"]
    assert rig.writers("force") == ["controller"]
    assert "gate" not in rig.node.get_node_names()

    second = rig.spawn_node("gate", parameters | {"stage": "control"})
    rig.until(lambda: second.poll() is not None)
    assert (second.returncode, "Another gate" in rig.log, rig.phase) == (2, True, "running")

    def change(name):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
        assert rig.call("controller/change_state", ChangeState, transition=transition).success

    assert rig.call("dob/get_state", GetState).current_state.label == "active"
    change("DEACTIVATE")
    robot.reach("fallback")
    for name in ("CLEANUP", "CONFIGURE", "ACTIVATE"):
        change(name)
    assert robot.start().run(10) == pytest.approx(0.4, abs=0.02)
    process.send_signal(signal.SIGINT)
    rig.until(lambda: process.poll() is not None)
    assert robot.u == pytest.approx(3 * np.cos(0.4), abs=0.1)  # what holds it there


def test_the_dob_alone_wraps_a_baseline_and_is_the_only_writer(rig):
    dd.save(dd.synthesise(cartpole_run(0)[1], Q=1, R=1, bandwidth=1.0), rig.folder / "design.json")
    rig.spawn_node("dob", CARTPOLE | SIMULATED | {"design": "design.json"})
    estimates = rig.listen(Float64MultiArray, "ddrep/disturbance")
    robot = Robot(rig, Cartpole()).connect().start()
    robot.body.push = 0.4  # under the balancer alone, this moves the cart by 0.4 / 0.9 m
    assert abs(robot.run(400)[-1, 0]) < 0.05
    assert np.mean([m.data[0] for m in estimates[-100:]]) == pytest.approx(0.4, abs=0.03)
    assert rig.writers("force") == ["dob"]
    assert not {"gate", "controller"} & set(rig.node.get_node_names())


class Assembly(Robot):
    """Two drivers share joint_states, the IMU is three times as fast, and four topics command."""

    def __init__(self, rig):
        super().__init__(rig, Cartpole())
        node, self.held, self.history = rig.node, {}, {}
        self.drivers = [node.create_publisher(JointState, "joint_states", 10) for _ in range(2)]
        self.imu = node.create_publisher(Imu, "imu", 10)
        self.heard = [
            rig.listen(kind, topic)
            for kind, topic in (
                (Float64, "valve"),
                (Twist, "cmd_vel"),
                (Float64MultiArray, "efforts"),
            )
        ]

    def measure(self):
        for t in self.time - self.dt * np.array([2, 1, 0]) / 3:
            half = (t - 100) / 200
            imu = Imu(orientation=Quaternion(z=math.sin(half), w=math.cos(half)))
            imu.header.stamp = stamp(t)
            self.imu.publish(imu)
        for driver, name, sign in zip(self.drivers, ("left", "right"), (1, -1), strict=True):
            message = JointState(name=["spare", name], position=[math.nan, sign * self.time])
            message.header.stamp = stamp(self.time)
            driver.publish(message)


def test_the_logger_alone_reads_and_writes_several_topics_and_its_rows_survive_a_kill(rig):
    inputs = [
        "force:effort[a]",
        "valve:data",
        "cmd_vel:angular.z",
        "efforts:data[1]",
        "efforts:data[0]",
    ]
    outputs = ["joint_states:position[left]", "joint_states:position[right]", "imu:orientation.yaw"]
    amplitude = [0.1, 0.2, 0.3, 0.4, 0.5]
    parameters = {"inputs": inputs, "outputs": outputs, "excitation.amplitude": amplitude}
    parameters |= {"input_min": -1, "input_max": 1, "safe_input": 0, "excitation.duration": 10}
    process = rig.spawn_node("logger", parameters | SIMULATED)
    robot, path = Assembly(rig).connect().start("exciting"), rig.folder / "results/run.csv"
    assert rig.writers("valve") == ["logger"]
    robot.run(100)
    rig.until(lambda: path.exists() and path.read_text().count("\n") > 101)
    os.kill(children(process.pid)[0], signal.SIGKILL)

    (run,) = dd.read(path)
    time = run.y[:, 0]
    assert (run.dt, run.y[:, 1].tolist()) == (robot.dt, (-time).tolist())
    age = time - (100 + 100 * run.y[:, 2])  # a faster channel gives its latest value
    assert -1e-9 < age.min() <= age.max() < 0.5
    assert np.abs(run.u).max(axis=0) == pytest.approx(amplitude)
    valve, twist, efforts = robot.heard
    rig.until(lambda: all(len(each) >= len(run) for each in robot.heard))
    for heard, columns in (
        ([m.data for m in valve], run.u[:, 1].tolist()),
        ([m.angular.z for m in twist], run.u[:, 2].tolist()),
        ([[*m.data] for m in efforts], run.u[:, :2:-1].tolist()),
    ):
        assert str(columns[1:-1])[1:-1] in str(heard)


def test_a_killed_runner_ends_its_nodes_with_the_safe_command(rig):
    unheld = {"starter.kp": 0.0, "starter.kd": 0.0, "reference": [0.2]}
    rig.run(on_dds(rig.folder) | unheld, "--stage", "control", "--namespace", "r2")
    rig.until(lambda: "Waiting for" in rig.log)
    robot = Robot(rig, Lever(), "r2/").connect()
    assert rig.call("r2/ddrep/start").success
    rig.until(lambda: robot.u != 3.0, robot.step)
    gate = rig.pid("gate")
    os.kill(rig.pid("run"), signal.SIGKILL)
    rig.until(lambda: not is_alive(gate) and robot.u == 3.0)


def test_a_gate_on_another_computer_is_known_by_what_it_latches(rig):
    claim = String(data=json.dumps({"another": ["/elsewhere/ddrep/phase", "/force"]}))
    rig.node.create_publisher(String, WRITERS, LATCHED).publish(claim)
    process, robot = rig.spawn_node("controller", on_dds(rig.folder)), Robot(rig, Lever())
    rig.until(lambda: process.poll() is not None, lambda: (robot.tick(), rig.spin()))
    assert (process.returncode, "Another gate already has" in rig.log) == (2, True)
    assert not robot.commands


def test_a_replay_shows_its_commands_and_sends_none(rig, cartpole_design):
    dd.save(cartpole_design, rig.folder / "design.json")
    rig.run(CARTPOLE | SIMULATED | {"design": "design.json"}, "--stage", "replay")
    shown = [rig.listen(Float64MultiArray, f"ddrep/{name}") for name in ("command", "disturbance")]
    robot, recorded = Robot(rig, Cartpole()), rig.node.create_publisher(JointState, "force", 10)

    def play():
        robot.tick()
        recorded.publish(JointState(name=["cart"], effort=[0.0]))
        rig.within(0.02, lambda: False)

    rig.until(lambda: all(shown) and rig.phase == "running", play)
    assert rig.writers("force") == ["rig"]


def test_a_restart_of_the_synthesis_node_keeps_its_parameters_and_designs_nothing(rig):
    parameters = {
        "inputs": "command:data",
        "outputs": "joint_states:position[wheel]",
        "input_min": -2,
    }
    rig.run(parameters | {"input_max": 2, "runs": [str(ROOT / "test/samples/run_v1.csv")]})
    rig.until(lambda: "Report:" in rig.log)
    assert rig.set_parameter("synthesis", "lqr.stiffness", 0.2).successful
    rig.until(lambda: rig.log.count("Report:") == 2)
    assert rig.set_parameter("synthesis", "model.lags", 5).successful
    rig.until(lambda: rig.log.count("Report:") == 3)
    assert "Model: N = 5" in rig.log
    assert not rig.set_parameter("synthesis", "lqr.stiffness", -1.0).successful  # it is done
    os.kill(rig.pid("synthesis"), signal.SIGKILL)
    rig.until(lambda: "is restarted" in rig.log)
    client, replies = rig.node.create_client(GetParameters, "synthesis/get_parameters"), []

    def ask():
        """A request may still go to the node that was killed."""
        future = client.call_async(GetParameters.Request(names=["lqr.stiffness"]))
        future.add_done_callback(lambda done: replies.append(done.result()))
        rig.within(0.5, lambda: replies)

    rig.until(lambda: replies, ask)
    assert replies[0].values[0].double_value == 0.2
    assert len(list(rig.folder.glob("results/design*"))) == 3


def test_what_a_node_cannot_work_with_stops_it_with_the_reason(rig):
    rig.listen(Int8, "duty")
    duty = {"inputs": "duty:data", "outputs": "speed:data", "input_min": -200, "input_max": 200}
    cases = {
        "Unknown parameter 'lqr.qq'. The nearest names are: lqr.q": ("controller", {"lqr.qq": 1}),
        "The stage assist has no dob": ("dob", {"stage": "assist"}),
        "duty:data holds -128 to 127": ("logger", duty),
    }
    processes = [rig.spawn_node(*case) for case in cases.values()]
    rig.until(lambda: all(process.poll() is not None for process in processes))
    assert [process.returncode for process in processes] == [2, 2, 2]
    for complaint in cases:
        assert complaint in rig.log


def test_a_wrong_joint_gets_a_hint_and_a_type_given_by_hand_needs_no_graph(rig):
    parameters = {"inputs": "u:data", "outputs": "joint_states:position[crat]", "input_min": -1}
    rig.spawn_node("logger", parameters | {"input_max": 1, "types": ["u=std_msgs/Float64"]})
    robot = Robot(rig, Cartpole())
    robot.clock = rig.node.create_publisher(Clock, "elsewhere", 1)
    step = lambda: (robot.tick(), rig.spin())  # noqa: E731
    status, _ = rig.diagnostics(step, lambda status, _: "nearest" in status.message)
    assert re.search(r"position\[crat\].*position\[cart\]", status.message)
    assert rig.writers("u") == ["logger"]


@pytest.mark.long
@pytest.mark.extras
def test_synthesis_learns_an_arm_on_the_geometry_of_its_description(rig):
    from support import leg

    run, inputs = leg.explored(), [f"effort_controller/commands:data[{i}]" for i in (0, 1)]
    outputs = [f"joint_states:position[{joint}]" for joint in ("hip", "knee")]
    header = {"format": "ddrep-run", "version": 1, "inputs": inputs, "outputs": outputs}
    time = run.dt * np.arange(len(run))
    rows = [["time (s)", "stamp", *inputs, *outputs], *np.c_[time, time, run.u, run.y].tolist()]
    text = "".join(f"{','.join(map(str, row))}\n" for row in rows)
    rig.spawn_node("synthesis", {"lqr.stiffness": 1.0})
    designs = rig.listen(String, "ddrep/design", LATCHED)
    rig.publish("robot_description", String(data=leg.urdf()), LATCHED).wait_for_all_acked()
    assert rig.set_parameter("synthesis", "lqr.stiffness", 0.9).successful  # it has spun since
    rig.publish("ddrep/run", String(data=f"# {json.dumps(header)}\n{text}"), LATCHED)
    rig.until(lambda: designs)
    assert json.loads(designs[0].data)["mechanics"]["links"]["body"]["joints"] == ["hip", "knee"]


def demo(rig, *words):
    """Run it to its end. Gives the errors that it prints: before, and after."""
    process = rig.spawn(sys.executable, "-m", "ddrep_ros", "demo", *words)
    rig.until(lambda: "Waiting for" in rig.log or process.poll() is not None)
    nodes = children(children(process.pid)[0])
    assert process.wait(500) == 0, rig.log
    assert not any(map(is_alive, nodes))
    assert "Shutting down." in rig.log
    assert "fallback: Shutting" not in rig.log  # a good end is no fault
    return map(float, re.search(r"(\S+) before, (\S+) after", rig.log).groups())


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "gain"),
    [
        ("cartpole", 2),
        ("pendulum", 1.2),  # its baseline has four sensors
        ("submarine", 2),
        ("mass_spring_damper", 2),
        pytest.param("arm", 50, marks=pytest.mark.extras),
        pytest.param("assist", 2, marks=pytest.mark.extras),
    ],
)
def test_a_demo_ends_better_than_it_began(rig, plant, gain):
    before, after = demo(rig, plant)
    assert after < before / gain
    assert (rig.folder / "results" / plant / "report.html").exists()
    assert plant != "arm" or "no longer matches" not in rig.log
    if plant == "mass_spring_damper":
        estimate = float(re.search(r"push of 0.5 as (\S+)\.", rig.log)[1])
        assert estimate == pytest.approx(0.5, abs=0.15)
