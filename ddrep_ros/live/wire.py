"""What the nodes tell each other at every sample, as flat lists of numbers.

The gate sends a `Sample` once u(t) is out. The logger, the controller and the observer each reply
with an `Answer` for t + 1, which is then waiting at the gate when y(t + 1) arrives.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

PHASES = WAITING, EXCITING, DESIGNING, TRIAL, RUNNING, FALLBACK = (
    "waiting",
    "exciting",
    "designing",
    "trial",
    "running",
    "fallback",
)
SOURCES = LOGGER, CONTROLLER, DOB = ("logger", "controller", "dob")

_HEAD = 9


class Sample(NamedTuple):
    """One tick of the loop. A design or an experiment goes by a number, and 0 is none."""

    number: int
    stamp: float
    dt: float
    phase: str
    epoch: int  # changes when the past no longer leads up to this sample
    experiment: int
    incumbent: int
    candidate: int
    y: list[float]  # NaN for a sample that was lost
    u: list[float]  # as applied
    correction: list[float]  # what the observer took off u
    reference: list[float]  # empty: hold the operating point

    def pack(self) -> list[float]:
        head = (*self[:3], PHASES.index(self.phase), *self[4:8], len(self.u) + 100 * len(self.y))
        return [*head, *self.y, *self.u, *self.correction, *self.reference]

    @classmethod
    def unpack(cls, data: Sequence[float]) -> Sample:
        number, stamp, dt, phase, epoch, experiment, incumbent, candidate, sizes = data[:_HEAD]
        p, m = divmod(int(sizes), 100)
        rest = list(data[_HEAD:])
        numbers = int(epoch), int(experiment), int(incumbent), int(candidate)
        signals = rest[:p], rest[p : p + m], rest[p + m : p + 2 * m], rest[p + 2 * m :]
        return cls(int(number), stamp, dt, PHASES[int(phase)], *numbers, *signals)


class Row(NamedTuple):
    """One value per input, for one design or experiment."""

    values: list[float]
    progress: float = 0.0  # of the experiment, up to 1
    surprise: float = 0.0  # see `Monitor`
    mismatch: float = 0.0


class Answer(NamedTuple):
    """What a source offers for the sample `number`, by design or experiment."""

    number: int
    rows: dict[int, Row]

    def pack(self) -> list[float]:
        data: list[float] = [self.number]
        for key, row in self.rows.items():
            data += (key, *row[1:], *row.values)
        return data

    @classmethod
    def unpack(cls, data: Sequence[float], inputs: int) -> Answer:
        """A row that is short or not finite is left out, and so counts as silence."""
        rows = {}
        for i in range(1, len(data) - inputs - 3, inputs + 4):
            row = list(data[i : i + inputs + 4])
            if math.isfinite(sum(row)):
                rows[int(row[0])] = Row(row[4:], *row[1:4])
        return cls(int(data[0]) if rows and math.isfinite(data[0]) else -1, rows)


def design_number(text: str) -> int:
    """The number that a design goes by."""
    return zlib.crc32(text.encode()) + 1
