"""The real nodes over DDS, beside bare rclpy."""

import os
import subprocess
import time
from array import array
from pathlib import Path

import numpy as np
import rclpy
from std_msgs.msg import Float64MultiArray, String

from benchmarks.bench_robot import design_text, drive, own_node, process
from benchmarks.measure import megabytes, row
from ddrep_ros.gate.wire import RUNNING, Sample, design_number
from ddrep_ros.nodes import base
from ddrep_ros.nodes.bringup.isolation import isolated

RATES = (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 2500, 3000)


def rows():
    os.environ.update(isolated())
    rclpy.init()
    yield from latency()
    ours, floor = highest_rate("ours"), highest_rate("relays")
    what = "Highest rate with under 0.1% missed, over the three relays'"
    yield row(what, ours / floor if floor else np.nan, f"{ours} Hz, {floor} Hz", least=0.7)
    yield from start_up()
    yield from memory()
    rclpy.shutdown()


def latency(rounds=5):
    """The systems take turns, and each figure is the median over the rounds."""
    figures = {system: [] for system in ("ours", "relays", "alone")}
    for _ in range(rounds):
        for system, found in figures.items():
            found.append(np.percentile(drive(system, 200, 2000)[0], [50, 99]))
    ours, relays, alone = (1e3 * np.median(found, axis=0) for found in figures.values())
    for i, (name, most) in enumerate((("median", 1.2), ("99th percentile", 1.5))):
        what = f"Measurement to command at 200 Hz, {name}: over the three relays'"
        yield row(what, ours[i] / relays[i], f"{ours[i]:.2f} ms, {relays[i]:.2f} ms", most=most)
        yield row("The same, over one relay alone", ours[i] / alone[i], f"{alone[i]:.2f} ms")


def highest_rate(system):
    """By bisection. A rate counts as held if one of three tries of 3000 samples holds it."""
    low, high = -1, len(RATES)
    while high - low > 1:
        middle = (low + high) // 2
        held = any(drive(system, RATES[middle], 3000)[1] < 1e-3 for _ in range(3))
        low, high = (middle, high) if held else (low, middle)
    return RATES[low] if low >= 0 else 0


def start_up(rounds=9):
    def until_ready(module):
        start = time.perf_counter()
        with process(module, "controller", stderr=subprocess.PIPE) as started:
            next(line for line in started.stderr if b"Waiting" in line)
            return time.perf_counter() - start

    modules = ("ddrep_ros.nodes.main", "benchmarks.relay")
    ours, floor = np.median([[*map(until_ready, modules)] for _ in range(rounds)], axis=0)
    what = "Controller node, start to ready: over a bare node that imports numpy"
    yield row(what, ours / floor, f"{ours:.2f} s, {floor:.2f} s", most=1.5)


def memory(steps=200_000):
    """This process stands in for the gate, and keeps a hundred samples in flight."""
    text, kind, answered = design_text(100), Float64MultiArray, [0]
    with process("ddrep_ros.nodes.main", "controller") as limiter, own_node() as (node, executor):
        node.create_publisher(String, base.LOADED, base.LATCHED).publish(
            String(data=f"{design_number(text)}\n{text}")
        )
        samples = node.create_publisher(kind, base.SAMPLE, base.LOOP)

        def on_answer(message):
            answered[0] = message.data[0]

        node.create_subscription(kind, base.answer_topic("controller"), on_answer, 1)
        designs, rng, resident = (design_number(text), 0), np.random.default_rng(0), []
        for k in range(steps + 10_001):
            y = rng.standard_normal(2).tolist()
            driver = designs[0] if answered[0] else 0
            sample = Sample(k, k / 100, 0.01, RUNNING, 1, 0, *designs, driver, y, [0.0], [])
            samples.publish(kind(data=array("d", sample.pack())))
            deadline = time.monotonic() + (10 if answered[0] else 0.02)
            while (not answered[0] or k - answered[0] > 100) and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.02)
            if k and k % 10_000 == 0:
                assert k - answered[0] <= 100
                children = Path(f"/proc/{limiter.pid}/task/{limiter.pid}/children")
                resident.append(megabytes(int(children.read_text())))
    what = "Controller node: resident memory after 200,000 more steps, over that after 10,000"
    yield row(
        what, resident[-1] / resident[0], f"{resident[0]:.1f} MB, {resident[-1]:.1f} MB", most=1.01
    )
