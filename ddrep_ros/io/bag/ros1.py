"""The ROS 1 bag, version 2.0.

`rosbags` reads a whole bag by its index, in order of time. `_walked` reads what it cannot: a bag
whose recorder was killed before it wrote the index, or in which time jumps back.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1 import Reader

from . import ROS1
from .records import MAX_RECORD, Connection, Message, Walk, unpack

_MESSAGE, _BAG, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"


def messages(path: Path, walk: Walk) -> Iterator[Message]:
    """The wanted messages, in the file's order."""
    reader = Reader(path)
    try:
        reader.open()
    except Exception:  # rosbags raises whatever damaged bytes lead to
        yield from _walked(path, walk)
        return
    with closing(reader):
        yield from _indexed(reader, walk) if _is_in_order(reader) else _walked(path, walk)


def _is_in_order(reader: Reader) -> bool:
    """Whether each topic's order in time is its order in the file."""
    for index in reader.indexes.values():
        places = [(entry.chunk_pos, entry.offset) for entry in index]
        if places != sorted(places):
            return False
    return True


def _indexed(reader: Reader, walk: Walk) -> Iterator[Message]:
    known = {
        c.id: Connection(c.topic, c.msgtype, "ros1", c.msgdef.data) for c in reader.connections
    }
    total = reader.message_count
    try:
        for done, (connection, time, data) in enumerate(reader.messages()):
            if walk.takes(known[connection.id]):
                yield known[connection.id], time, data
            walk.progress(done / total)
    except Exception:
        walk.losses.append("has a damaged chunk")


def _walked(path: Path, walk: Walk) -> Iterator[Message]:
    """Front to back: records of a header and a body, each after its length."""
    connections: dict[bytes, Connection] = {}
    size, index = path.stat().st_size, 0
    with path.open("rb") as file:
        file.seek(len(ROS1))
        try:
            for header, body in _records(file):
                if header["op"] == _MESSAGE and walk.takes(connections[header["conn"]]):
                    seconds, nanoseconds = struct.unpack("<II", header["time"])
                    yield connections[header["conn"]], seconds * 10**9 + nanoseconds, body
                elif header["op"] == _CONNECTION:
                    about = _fields(body)
                    topic, kind, text = header["topic"], about["type"], about["message_definition"]
                    name = kind.decode().replace("/", "/msg/")
                    connections[header["conn"]] = Connection(
                        topic.decode(), name, "ros1", text.decode(errors="replace")
                    )
                elif header["op"] == _BAG:
                    index = struct.unpack("<Q", header["index_pos"])[0]
                walk.progress(file.tell() / size)
        except (EOFError, KeyError, ValueError, struct.error):
            index = 0
    if not 0 < index <= size:
        walk.losses.append("is cut short or damaged")


def _records(file: BinaryIO) -> Iterator[tuple[dict[str, bytes], bytes]]:
    while prefix := file.read(4):
        header = _fields(file.read(_length(prefix)))
        length = _length(file.read(4))
        if header["op"] != _CHUNK:
            if len(body := file.read(length)) < length:
                raise EOFError
            yield header, body
        elif header["compression"] != b"none":  # a plain chunk's records simply follow
            packed = file.read(length or MAX_RECORD)  # an unfinished chunk has no length yet
            records = unpack(packed, header["compression"].decode())
            yield from _records(io.BytesIO(records))
            if len(records) != _length(header["size"]):
                raise EOFError


def _length(prefix: bytes) -> int:
    if (length := int(struct.unpack("<I", prefix)[0])) > MAX_RECORD:
        raise EOFError
    return length


def _fields(header: bytes) -> dict[str, bytes]:
    fields, end = {}, 0
    while end < len(header):
        start, end = end + 4, end + 4 + _length(header[end : end + 4])
        name, _, value = header[start:end].partition(b"=")
        fields[name.decode()] = value
    return fields
