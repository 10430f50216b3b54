"""What the three containers have in common."""

from __future__ import annotations

import bz2
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import lz4.frame
import zstandard

MAX_RECORD = 1 << 30  # bytes; a size beyond it is damage


@dataclass(frozen=True)
class Connection:
    """A topic with its type. `definition` is empty where the bag holds none."""

    topic: str
    type: str
    encoding: str
    definition: str = ""


Message = tuple[Connection, int, bytes]  # with the recorder's time in nanoseconds


@dataclass
class Walk:
    """One pass over a file. `wanted` picks the topics whose messages are handed on."""

    wanted: Callable[[str], bool]
    progress: Callable[[float], None]
    losses: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)

    def takes(self, connection: Connection) -> bool:
        """Count a message, and say whether it is wanted."""
        self.counts[connection.topic] = self.counts.get(connection.topic, 0) + 1
        return self.wanted(connection.topic)


def unpacked(source: BinaryIO, compression: str) -> Iterator[bytes]:
    """Blocks of the decompressed stream, as far as it is whole."""
    try:
        if compression == "zstd":
            stream = zstandard.ZstdDecompressor().stream_reader(source, read_across_frames=True)
            yield from iter(lambda: stream.read(1 << 17), b"")
        elif compression in ("lz4", "bz2"):
            file = lz4.frame.open(source) if compression == "lz4" else bz2.open(source)  # noqa: SIM115
            yield from iter(lambda: file.read1(1 << 16), b"")
    except (zstandard.ZstdError, EOFError, OSError, RuntimeError):
        return


def unpack(data: bytes, compression: str) -> bytes:
    """A chunk or a message, as far as it is whole and of a believable size."""
    if compression in ("", "none"):
        return data
    result = io.BytesIO()
    for block in unpacked(io.BytesIO(data), compression):
        result.write(block)
        if result.tell() > MAX_RECORD:
            return b""
    return result.getvalue()
