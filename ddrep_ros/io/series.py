"""What every kind of recording is read into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..arguments import Array


@dataclass(frozen=True, eq=False)
class Series:
    """One channel, in the file's order.

    `time` is the recorder's clock in seconds, and `stamp` the sender's, where it has one.
    """

    name: str
    values: Array
    time: Array
    stamp: Array | None = None


class Source(Protocol):
    """A bag or a table. `notes` say what was odd about it, once it has been read."""

    path: Path
    notes: list[str]

    def names(self) -> list[str]:
        """Its channels."""

    def read_all(self) -> dict[str, Series]:
        """Every channel."""

    def read(self, names: Sequence[str]) -> dict[str, Series]:
        """Those of the channels that it holds."""
