"""The controller node over DDS, on the wall clock, beside one bare rclpy relay."""

import os
import time

import numpy as np
import rclpy
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from benchmarks.bench_robot import driven
from benchmarks.measure import megabytes, processor_time, row
from ddrep_ros.nodes.bringup.isolation import isolated

RATES = (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 2500, 3000, 4000)


def rows():
    os.environ.update(isolated())
    rclpy.init()
    yield from costs()
    ours, floor = highest_rate("ours"), highest_rate("relay")
    what = "Highest rate with under 0.1% missed, over the relay's"
    yield row(what, ours / floor if floor else np.nan, f"{ours} Hz, {floor} Hz", least=0.7)
    yield from long_trajectory()
    yield from growth()
    rclpy.shutdown()


def costs(rounds=5):
    """The systems take turns, and each figure is the median over the rounds."""

    def measured(system):
        with driven(system, 200) as (robot, pid):
            before, began = processor_time(pid), time.monotonic()
            latencies = robot.run(2000)
            share = (processor_time(pid) - before) / (time.monotonic() - began)
            return [*(1e3 * np.percentile(latencies, [50, 99])), 100 * share, megabytes(pid)]

    ours, relay = np.median([[measured("ours"), measured("relay")] for _ in range(rounds)], axis=0)
    for i, (what, unit, most) in enumerate(
        [
            ("Measurement to command at 200 Hz, median", " ms", 1.2),
            ("The same, 99th percentile", " ms", 1.5),
            ("Processor time", "% of a core", None),
            ("Resident memory", " MB", None),
        ]
    ):
        detail = f"{ours[i]:.3g}{unit}, {relay[i]:.3g}{unit}"
        yield row(f"{what}: over the relay's", ours[i] / relay[i], detail, most=most)


def highest_rate(system, samples=3000):
    """By bisection. A rate counts as held if one of three tries holds it."""

    def holds(rate):
        try:
            with driven(system, rate) as (robot, _):
                return any(len(robot.run(samples)) > 0.999 * samples for _ in range(3))
        except TimeoutError:
            return False

    low, high = -1, len(RATES)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(RATES[middle]) else (low, middle)
    return RATES[low] if low >= 0 else 0


def long_trajectory(points=100_000, rate=100, rounds=9):
    message = JointTrajectory(joint_names=["a", "b"])
    for k in range(1, points + 1):
        ramp = [1e-6 * k] * 2
        point = JointTrajectoryPoint(positions=ramp, velocities=[1e-3] * 2, accelerations=[0.0] * 2)
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(k * 10**6, 10**9)
        message.points.append(point)
    serialized, longest = serialize_message(message), []
    del message
    with driven("ours", rate) as (robot, _):
        publisher = robot.node.create_publisher(JointTrajectory, "ddrep/joint_trajectory", 1)
        robot.run(rate)
        for _ in range(rounds):
            quiet = max(robot.run(rate // 2, patience=2.0))
            publisher.publish(serialized)
            longest.append([max(robot.run(rate // 2, patience=2.0)), quiet])
        if not robot.is_planning_a_motion():
            raise RuntimeError("The trajectory was not taken.")
    what = (
        f"A trajectory of {points:,} points at {rate} Hz: the longest wait for a command, samples"
    )
    (usual, quiet), (worst, worst_quiet) = (1e3 * f(longest, axis=0) for f in (np.median, np.max))
    detail = f"{usual:.1f} ms, at worst {worst:.1f}; with none {quiet:.1f} and {worst_quiet:.1f}"
    yield row(what, rate * usual / 1e3, detail, most=1)


def growth(samples=100_000):
    with driven("ours", 1000) as (robot, pid):
        robot.run(10_000)
        before = megabytes(pid)
        robot.run(samples)
        after = megabytes(pid)
    what = f"Resident memory after {samples:,} more samples, over that after 10,000"
    yield row(what, after / before, f"{before:.1f} MB, {after:.1f} MB", most=1.01)
