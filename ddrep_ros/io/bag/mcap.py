"""The MCAP container: records of an opcode, a length and a body."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from . import MCAP
from .records import MAX_RECORD, Connection, Message, Walk, unpack

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_PREFIX = struct.Struct("<BQ")
_MESSAGE_PREFIX = struct.Struct("<H4xQ8x")


def messages(path: Path, walk: Walk) -> Iterator[Message]:
    """The wanted messages, in the file's order."""
    schemas: dict[int, tuple[str, str]] = {}
    channels: dict[int, Connection] = {}
    orphans = 0
    for opcode, body in _records(path, walk):
        try:
            if opcode == _MESSAGE:
                channel, time = _MESSAGE_PREFIX.unpack_from(body)
                if walk.takes(channels[channel]):
                    yield channels[channel], time, bytes(body[_MESSAGE_PREFIX.size :])
            elif opcode == _SCHEMA:
                name, _, definition = _strings(body, 2, 3)
                schemas[struct.unpack_from("<H", body)[0]] = name, definition
            elif opcode == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                topic, encoding = _strings(body, 4, 2)
                name, definition = schemas.get(schema, ("", ""))
                channels[channel] = Connection(topic, name, encoding, definition)
        except (struct.error, KeyError):
            orphans += 1
    if orphans:
        walk.losses.append(f"has {orphans} damaged record(s)")


def _strings(body: memoryview, offset: int, count: int) -> list[str]:
    strings = []
    for _ in range(count):
        end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
        strings.append(str(body[offset + 4 : end], "utf-8", "replace"))
        offset = end
    return strings


def _records(path: Path, walk: Walk) -> Iterator[tuple[int, memoryview]]:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(MCAP))
        while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size:
            opcode, length = _PREFIX.unpack(prefix)
            if opcode == _FOOTER:
                return
            if opcode == 0 or min(length, size - file.tell()) > MAX_RECORD:
                break
            body = file.read(min(length, size - file.tell()))
            if opcode == _CHUNK:
                yield from _chunk(body, len(body) == length, walk)
            elif len(body) == length:
                yield opcode, memoryview(body)
            walk.progress(file.tell() / size)
    walk.losses.append("is cut short or damaged")


def _chunk(body: bytes, whole: bool, walk: Walk) -> Iterator[tuple[int, memoryview]]:
    if len(body) < 40:
        return
    size, checksum, name = struct.unpack_from("<QII", body, 16)
    compression = body[32 : 32 + name].decode(errors="replace")
    records = memoryview(unpack(body[40 + name :], compression))
    if whole and (len(records) != size or checksum not in (0, zlib.crc32(records))):
        walk.losses.append("has a damaged chunk")
        return
    end = 0
    while end + _PREFIX.size <= len(records):
        opcode, length = _PREFIX.unpack_from(records, end)
        start, end = end + _PREFIX.size, end + _PREFIX.size + length
        if end <= len(records):
            yield opcode, records[start:end]
