"""What the three containers have in common."""

from __future__ import annotations

import bz2
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_RECORD = 1 << 30  # bytes; a size beyond it is damage

_OPENERS: dict[str, Any] = {"zstd": zstd.open, "lz4": lz4.frame.open, "bz2": bz2.open}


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
    with suppress(zstd.ZstdError, EOFError, OSError, RuntimeError, KeyError):
        file = _OPENERS[compression](source)
        yield from iter(lambda: file.read1(1 << 16), b"")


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
