"""The logs of flight and robot controllers. Each signal in them has its own times."""

from __future__ import annotations

import contextlib
import io
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from .arrays import listed
from .column import Column

_WPILOG_TYPES = {"double": "Double", "float": "Float", "int64": "Integer", "boolean": "Boolean"}


def read_ulog(path: Path, notes: list[str]) -> list[Column]:
    """PX4's ULog, through pyulog. A signal is `message.field`, or `message_1.field`."""
    from pyulog import ULog

    with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
        log = ULog(file)
    if log.file_corruption:
        notes.append(f"{path} is damaged in places, and what is whole was read.")
    columns = []
    for message in log.data_list:
        name = f"{message.name}_{message.multi_id}" if message.multi_id else message.name
        time = 1e-6 * message.data["timestamp"]
        for field, values in message.data.items():
            if field != "timestamp" and not field.startswith("_padding"):
                columns.append(Column.of(f"{name}.{field}", values, time))
    return columns


def read_wpilog(path: Path, notes: list[str]) -> list[Column]:
    """WPILib's data log, through its own reader. A signal goes by its entry's name."""
    from wpiutil.log import DataLogReader

    entries: dict[int, tuple[str, str]] = {}
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    left_out = []
    for record in DataLogReader(str(path)):
        if record.isStart():
            start = record.getStartData()
            entries.pop(start.entry, None)
            if kind := _WPILOG_TYPES.get(start.type.removesuffix("[]")):
                entries[start.entry] = start.name, kind + ("Array" if "[]" in start.type else "")
            else:
                left_out.append(start.name)
        elif record.getEntry() in entries:
            (name, kind), time = entries[record.getEntry()], 1e-6 * record.getTimestamp()
            value = getattr(record, f"get{kind}")()
            if kind.endswith("Array"):
                for i, each in enumerate(value):
                    rows[f"{name}[{i}]"].extend((each, time))
            else:
                rows[name].extend((value, time))
    if left_out:
        notes.append(f"{path}: left out {listed(left_out)}, which are not numbers.")
    return [Column.of(name, *np.frombuffer(pairs).reshape(-1, 2).T) for name, pairs in rows.items()]
