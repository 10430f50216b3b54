"""A replay as a table, and as a bag for PlotJuggler or Foxglove."""

from __future__ import annotations

import csv
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..design.replay import Replay
from . import files
from .alignment.grid import Recording

_TYPE = "sensor_msgs/msg/JointState"  # the one standard message that names its values

Group = tuple[list[str], Array]


def groups(recording: Recording, replays: Sequence[Replay]) -> dict[str, Group]:
    """Each kind of signal, with its channels' names and its values over all runs."""
    inputs, outputs = recording.inputs, recording.outputs
    kinds = {
        "measured": (outputs, [r.run.y for r in replays]),
        "predicted": (outputs, [r.predicted for r in replays]),
        "applied": (inputs, [r.run.u for r in replays]),
        "command": (inputs, [r.command for r in replays]),
        "disturbance": (inputs, [r.disturbance for r in replays]),
    }
    return {
        kind: (names, np.vstack(parts)) for kind, (names, parts) in kinds.items() if parts[0].size
    }


def table(times: Array, signals: dict[str, Group]) -> str:
    """CSV, with an empty cell where a value does not exist yet."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time (s)", *(f"{k} {n}" for k, (names, _) in signals.items() for n in names)])
    for row in np.column_stack([times, *(values for _, values in signals.values())]):
        writer.writerow([value if value == value else "" for value in row.tolist()])
    return text.getvalue()


def write_bag(path: Path, times: Array, signals: dict[str, Group]) -> list[str]:
    """An mcap bag with one topic per kind. Returns where an earlier one was kept."""
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    types, none = store.types, np.empty(0)
    start = min(times.min(), 0.0)  # a stamp cannot be negative
    with files.writing(path), tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        draft = Path(folder) / path.name
        with Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            topics = {
                kind: writer.add_connection(f"/ddrep/replay/{kind}", _TYPE, typestore=store)
                for kind in signals
            }
            for t, time in enumerate((times - start).tolist()):
                nanoseconds = round(time * 1e9)
                stamp = types["builtin_interfaces/msg/Time"](*divmod(nanoseconds, 10**9))
                header = types["std_msgs/msg/Header"](stamp, "")
                for kind, (names, values) in signals.items():
                    if np.isfinite(values[t]).all():
                        message = types[_TYPE](header, names, values[t], none, none)
                        writer.write(topics[kind], nanoseconds, store.serialize_cdr(message, _TYPE))
        kept = files.set_aside([path])
        draft.rename(path)
    return kept
