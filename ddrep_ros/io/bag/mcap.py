"""MCAP files, through the `mcap` library's stream reader, which needs no index.

One thing is done here. The library drops a chunk that a killed recorder cut short, and a short
recording is a single chunk, so `_cut_chunk` saves the whole records in it.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from mcap import records
from mcap.stream_reader import StreamReader, breakup_chunk

from .records import MAX_RECORD, Connection, Message, Walk, unpack

_CHUNK = 6
_CHUNK_HEAD = struct.Struct("<B36xI")  # the opcode, and the length of the compression's name


def messages(path: Path, walk: Walk) -> Iterator[Message]:
    """The wanted messages, in the file's order."""
    schemas: dict[int, tuple[str, str]] = {}
    channels: dict[int, Connection] = {}
    orphans = 0
    for record in _records(path, walk):
        if isinstance(record, records.Message):
            if record.channel_id not in channels:
                orphans += 1
            elif walk.takes(channels[record.channel_id]):
                yield channels[record.channel_id], record.log_time, record.data
        elif isinstance(record, records.Schema):
            schemas[record.id] = record.name, record.data.decode(errors="replace")
        elif isinstance(record, records.Channel):
            name, definition = schemas.get(record.schema_id, ("", ""))
            channels[record.id] = Connection(
                record.topic, name, record.message_encoding, definition
            )
    if orphans:
        walk.losses.append(f"has {orphans} damaged record(s)")


def _records(path: Path, walk: Walk) -> Iterator[Any]:
    size, whole_up_to = path.stat().st_size, 0
    with path.open("rb") as file:
        reader = StreamReader(file, emit_chunks=True, record_size_limit=MAX_RECORD)
        try:
            for record in reader.records:
                if file.tell() == size and isinstance(record, records.Chunk):
                    raise EOFError  # a whole file ends with its footer
                whole_up_to = file.tell()
                yield from _opened(record, walk)
                walk.progress(whole_up_to / size)
        except Exception:  # the library raises whatever damaged bytes lead to
            walk.losses.append("is cut short or damaged")
            file.seek(whole_up_to)
            yield from _cut_chunk(file)


def _opened(record: Any, walk: Walk) -> list[Any]:
    """A chunk's records, or any other record by itself."""
    if not isinstance(record, records.Chunk):
        return [record]
    with suppress(Exception):
        if record.uncompressed_size <= MAX_RECORD:
            return breakup_chunk(record, validate_crc=True)
    walk.losses.append("has a damaged chunk")
    return []


def _cut_chunk(file: BinaryIO) -> Iterator[Any]:
    """The whole records of the chunk that starts here, if one does."""
    with suppress(Exception):  # reading ends where the chunk was cut
        opcode, name_length = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
        if opcode == _CHUNK:
            compression = file.read(min(name_length, 16)).decode()
            content = _Strict(unpack(file.read(MAX_RECORD)[8:], compression))
            yield from StreamReader(content, skip_magic=True, record_size_limit=MAX_RECORD).records


class _Strict(io.BytesIO):
    """Refuses a short read, which the library would take for a whole message."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) < (size or 0):
            raise EOFError
        return data
