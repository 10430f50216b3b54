"""The logger, a bag and a replay all pair the same inputs with the same outputs."""

import time

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from rosbags.rosbag2 import StoragePlugin, Writer
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, Float64MultiArray

import ddrep_ros as dd
from ddrep_ros.live.wire import Sample
from support.data import typestore
from support.robots import CARTPOLE, Cartpole, stamp


def write_bag(path, tape):
    store, topics = typestore(), {}
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        for topic, seconds, message in tape:
            if topic not in topics:
                kind = f"{message.__module__.partition('.')[0]}/msg/{type(message).__name__}"
                topics[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(topics[topic], round(seconds * 1e9), serialize_message(message))
    return path


def play(rig, tape, namespace, answers=()):
    """Publish the tape again, each message once the gate has taken the one before."""
    kinds = {topic: type(message) for topic, _, message in tape}
    outlets = {t: rig.node.create_publisher(kind, namespace + t, 10) for t, kind in kinds.items()}
    clock = rig.node.create_publisher(Clock, "/clock", 10)
    samples = rig.listen(Float64MultiArray, f"{namespace}/ddrep/loop/sample")
    replies = [rig.listen(Float64MultiArray, f"{namespace}/ddrep/loop/{a}") for a in answers]
    rig.until(lambda: all(p.get_subscription_count() for p in outlets.values()))
    for topic, seconds, message in tape:
        if topic == "/joint_states":
            clock.publish(Clock(clock=stamp(seconds)))
            began, count = time.monotonic(), len(samples)
        outlets[topic].publish(message)
        if count:
            rig.until(lambda count=count: len(samples) > count)
            rig.until(lambda: all(r[-1].data[0] > samples[-1].data[0] for r in replies if r))
        rig.call(f"{namespace}/ddrep/start")  # its answer shows that the gate has the message
        if topic == "/force":
            rig.call(f"{namespace}/ddrep/start")  # and a second, that it has read it
            # A command in the last tenth of an interval would count as the next one's.
            rig.within((time.monotonic() - began) / 4, lambda: False, lambda: rig.spin(0))


def test_one_experiment_gives_one_model_by_three_routes(rig):
    short = {**CARTPOLE, "excitation": {"amplitude": [0.5], "duration": 8}}
    live = rig.run(short, "--stage", "collect")
    robot = Cartpole(rig).connect()
    robot.tape.clear()
    robot.run(80)
    rig.call("ddrep/start")
    robot.reach("exciting")
    robot.reach("waiting")
    robot.run(5)
    tape = robot.tape.copy()
    live.terminate()
    live.wait(30)

    def stamps(folder):
        return np.loadtxt(rig.folder / folder / "run.csv", delimiter=",", skiprows=2, usecols=1)

    (own,) = dd.read(rig.folder / "results/run.csv")
    (whole,) = dd.read(write_bag(rig.folder / "bag", tape), short["inputs"], short["outputs"])
    from_bag = whole[round((stamps("results")[0] - tape[0][1]) / robot.dt) :][: len(own)]

    passive = {**CARTPOLE, "autostart": True, "output_dir": "again"}
    listener = rig.run(passive, "--stage", "record", "--namespace", "copy")
    rig.until(lambda: rig.node.count_subscribers("copy/ddrep/loop/sample"))
    rig.until(lambda: rig.node.count_subscribers("copy/ddrep/loop/logger"))
    play(rig, tape, "/copy")
    assert rig.node.count_publishers("copy/force") == 1
    rig.until(lambda: stamps("again")[-1] >= stamps("results")[-1])
    listener.terminate()
    listener.wait(30)
    (whole,) = dd.read(rig.folder / "again/run.csv")
    assert stamps("again")[0] <= stamps("results")[0]
    again = whole[np.searchsorted(stamps("again"), stamps("results")[0]) :][: len(own)]

    first, *others = (dd.fit(run).equation for run in (own, from_bag, again))
    for other in others:
        assert other.a == pytest.approx(first.a, rel=1e-9, abs=1e-12)
        assert other.b == pytest.approx(first.b, rel=1e-9, abs=1e-12)


def test_the_offline_replay_gives_the_commands_of_the_nodes(balancing, rig, ddrep):
    robot = balancing(reference=[0.05, 0])
    robot.tape.clear()
    robot.push = 0.2
    robot.run(500)
    tape = robot.tape.copy()
    rig.processes[0].terminate()
    rig.processes[0].wait(30)
    bag = write_bag(rig.folder / "bag", tape)
    assert ddrep("replay", rig.folder / "design.json", bag, "--reference", "0.05,0")[0] == 0
    table = np.genfromtxt(rig.folder / "replay.csv", delimiter=",", skip_header=1)
    applied, command, disturbance = table[-100:, 5:].T  # by then, the observer forgot its start
    assert (
        applied.tolist() == np.ravel([m.data for t, _, m in tape if t == "/force"])[-100:].tolist()
    )
    assert command == pytest.approx(applied, abs=1e-6)

    config = {**CARTPOLE, "reference": [0.05, 0], "design": "design.json"}
    rig.run(config, "--stage", "replay", "--namespace", "copy")
    offers, estimates = (
        rig.listen(Float64MultiArray, f"copy/ddrep/{name}") for name in ("command", "disturbance")
    )
    rig.until(lambda: rig.node.count_subscribers("copy/ddrep/loop/sample") == 2)

    play(rig, tape, "/copy", answers=("controller", "dob"))
    assert rig.node.count_publishers("copy/force") == 1
    rig.until(lambda: abs(estimates[-1].data[0] - disturbance[-2]) < 1e-6)
    rig.until(lambda: abs(offers[-1].data[0] - disturbance[-2] - command[-1]) < 1e-6)
    ours = np.ravel([m.data for m in offers[-100:]]) - np.ravel([m.data for m in estimates[-100:]])
    assert ours == pytest.approx(command, abs=1e-6)


@pytest.mark.long
@pytest.mark.real_time
@pytest.mark.parametrize("rate", [30, 50, 100])
def test_unstamped_outputs_keep_their_rate_under_a_player_s_slow_clock(rig, rate):
    config = {"inputs": ["u:data"], "outputs": ["y:data"], "autostart": True}
    rig.run(config, "--stage", "record", "--use-sim-time")
    u, y = (rig.node.create_publisher(Float64, topic, 10) for topic in "uy")
    clock, began = rig.node.create_publisher(Clock, "/clock", 10), time.monotonic()

    def measure():
        y.publish(Float64(data=np.sin(time.monotonic())))
        u.publish(Float64(data=0.0))

    def tick():
        clock.publish(Clock(clock=stamp(time.monotonic() - began)))

    rig.node.create_timer(1 / rate, measure)
    rig.node.create_timer(1 / 40, tick)
    samples = rig.listen(Float64MultiArray, "ddrep/loop/sample")
    rig.until(lambda: samples)
    assert Sample.unpack(samples[-1].data).dt == pytest.approx(1 / rate, rel=0.005)
