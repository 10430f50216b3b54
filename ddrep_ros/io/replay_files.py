"""A replay as a table, and as a bag for PlotJuggler or Foxglove."""

from __future__ import annotations

import csv
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import Array
from ..progress import PROGRESS
from . import files
from .alignment.grid import Recording

_TYPE = "sensor_msgs/msg/JointState"  # the one standard message that names its values

_BLOCK = 1000  # samples

Group = tuple[list[str], Array]


def groups(
    recording: Recording, predicted: Array, replays: Sequence[tuple[Array, Array]]
) -> dict[str, Group]:
    """Each kind of signal, with its channels' names and its values over all runs.

    `replays` has each run's commands and disturbances, or is empty.
    """
    inputs, outputs = recording.inputs, recording.outputs
    kinds = {
        "measured": (outputs, [run.y for run in recording.runs]),
        "predicted": (outputs, [predicted]),
        "applied": (inputs, [run.u for run in recording.runs]),
        "command": (inputs, [command for command, _ in replays]),
        "disturbance": (inputs, [disturbance for _, disturbance in replays]),
    }
    return {
        kind: (names, np.vstack(parts))
        for kind, (names, parts) in kinds.items()
        if parts and parts[0].size
    }


def table(times: Array, signals: dict[str, Group]) -> str:
    """CSV, with an empty cell where a value does not exist yet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time (s)", *(f"{k} {n}" for k, (names, _) in signals.items() for n in names)])
    rows = np.column_stack([times, *(values for _, values in signals.values())])
    line = ",".join(["%r"] * rows.shape[1]) + "\n"
    for block in np.split(rows, range(_BLOCK, len(rows), _BLOCK)):
        text.write((line * len(block) % tuple(block.ravel().tolist())).replace("nan", ""))
    return text.getvalue()


def write_bag(path: Path, times: Array, signals: dict[str, Group]) -> list[str]:
    """An mcap bag with one topic per kind. Returns where an earlier one was kept."""
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    start = min(times.min(), 0.0)  # a stamp cannot be negative
    with files.writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        draft = Path(folder) / path.name
        with Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            topics = {
                kind: writer.add_connection(f"/ddrep/replay/{kind}", _TYPE, typestore=store)
                for kind in signals
            }
            nanoseconds = np.round(1e9 * (times - start)).astype(np.int64)
            for begin in range(0, len(times), _BLOCK):
                PROGRESS.info("Writing sample %d of %d to the bag", begin, len(times))
                span = slice(begin, begin + _BLOCK)
                for kind, (names, values) in signals.items():
                    known = np.isfinite(values[span]).all(axis=1)
                    stamps, rows = nanoseconds[span][known], values[span][known]
                    for time, data in zip(
                        stamps.tolist(), _serialised(store, names, stamps, rows), strict=True
                    ):
                        writer.write(topics[kind], time, data)
        kept = files.set_aside([path])
        draft.rename(path)
    return kept


def _serialised(store: Any, names: list[str], nanoseconds: Array, rows: Array) -> list[bytes]:
    """A message for each row. Only stamp and values differ, so those are patched into one."""
    types, none, marks = store.types, np.empty(0), np.pi + np.arange(len(names))
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    message = types[_TYPE](header, names, marks, none, none)
    pattern = bytes(store.serialize_cdr(message, _TYPE, little_endian=True))
    at = pattern.rindex(marks.astype("<f8").tobytes())
    data = np.tile(np.frombuffer(pattern, np.uint8), (len(rows), 1))
    data[:, 4:12] = np.column_stack(np.divmod(nanoseconds, 10**9)).astype("<u4").view(np.uint8)
    data[:, at : at + 8 * len(names)] = np.ascontiguousarray(rows, "<f8").view(np.uint8)
    return [row.tobytes() for row in data]
