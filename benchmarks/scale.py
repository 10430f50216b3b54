"""How time and memory grow with the data."""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

import ddrep_ros as dd
from benchmarks import formats, scenarios
from benchmarks.measure import row, seconds

_READ = """
import os, sys, ddrep_ros, benchmarks.measure
assert len(ddrep_ros.read(sys.argv[1], "/u", "/y")[0]) >= 29_999
print(benchmarks.measure.megabytes(os.getpid(), "VmHWM"))
"""


def rows():
    run = scenarios.large_run(1_000_000)
    tracemalloc.start()
    dd.fit(run, 20)
    peak, data = tracemalloc.get_traced_memory()[1], run.u.nbytes + run.y.nbytes
    tracemalloc.stop()
    what = "`fit` of a million samples, 6×6, N = 20: peak memory, data included, over the data's"
    yield row(what, 1 + peak / data, f"{peak / 1e6:.0f} MB more", most=3)
    whole, tenth = seconds(partial(dd.fit, run, 20), partial(dd.fit, run[:100_000], 20))
    yield row("Its time over that of a tenth", whole / tenth, f"{whole:.2f} s", most=12)

    for storage in ("mcap", "sqlite3"):
        with tempfile.TemporaryDirectory() as folder:
            large, small = (write_bag(Path(folder) / str(n), storage, n) for n in (30_000, 3_000))
            size = sum(file.stat().st_size for file in large.iterdir()) / 1e9
            peak = subprocess.check_output([sys.executable, "-c", _READ, large], timeout=600)
            what = f"Reading a {size:.1f} GB {storage} bag, mostly images: peak memory, MB"
            yield row(what, float(peak), most=300)
            whole, tenth = seconds(*(partial(dd.read, bag, "/u", "/y") for bag in (large, small)))
            yield row("Its time over that of a tenth", whole / tenth, f"{whole:.2f} s", most=12)
    yield from tables()
    yield from replay()


def tables():
    for name, (write, u, y) in formats.FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            reads, peaks = [], []
            for samples in (30_000, 3_000):
                write(path := Path(folder) / f"{samples}{name}", *formats.signals(samples))
                reads.append(partial(dd.read, path, u, y))
                assert len(reads[-1]()[0]) >= samples - 1
                tracemalloc.start()
                reads[-1]()
                peaks.append(tracemalloc.get_traced_memory()[1])
                tracemalloc.stop()
            whole, tenth = seconds(*reads, rounds=3)
        what = f"Reading 30,000 samples of `{name}`: time over that of a tenth"
        detail = f"{whole:.2g} s; memory {peaks[0] / peaks[1]:.1f}"
        yield row(what, whole / tenth, detail, most=12)


def replay():
    with tempfile.TemporaryDirectory() as folder:
        formats.csv(table := Path(folder) / "run.csv", *formats.signals(300_000))

        def ddrep(*words, flag="--json"):
            flags = ["-u", "u", "-y", "y", "--out", tempfile.mkdtemp(dir=folder), flag]
            command = [sys.executable, "-m", "ddrep_ros", *words, table, *flags]
            subprocess.run(command, check=True, capture_output=True, timeout=300)

        (design,) = seconds(partial(ddrep, "design"), rounds=1)
        whole = partial(ddrep, "replay", *Path(folder).glob("*/design.json"))
        took, verdict = seconds(whole, partial(whole, flag="--verdict-only"), rounds=1)
    what = "`ddrep replay --verdict-only` of 300,000 rows: time over `ddrep design`"
    yield row(what, verdict / design, f"{verdict:.1f} s, {design:.1f} s", most=2)
    yield row("The same with the commands, the table and the bag", took / design)


def write_bag(path, storage, samples):
    """Two signals at 50 Hz, and a VGA colour image at 2 Hz."""
    store, rng = get_typestore(Stores.ROS2_JAZZY), np.random.default_rng(0)
    number, image, types = "std_msgs/msg/Float64", "sensor_msgs/msg/Image", store.types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    pixels = rng.integers(0, 256, 480 * 640 * 3, dtype=np.uint8)
    frame = store.serialize_cdr(types[image](header, 480, 640, "rgb8", 0, 1920, pixels), image)
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        camera = writer.add_connection("/camera", image, typestore=store)
        signals = [writer.add_connection(topic, number, typestore=store) for topic in ("/y", "/u")]
        for k in range(samples):
            for i, signal in enumerate(signals):
                value = store.serialize_cdr(types[number](rng.random()), number)
                writer.write(signal, (20 * k + i) * 10**6, value)
            if k % 25 == 0:
                writer.write(camera, (20 * k + 2) * 10**6, frame)
    return path
