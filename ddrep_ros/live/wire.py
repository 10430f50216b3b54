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
NODES = LOGGER, CONTROLLER, DOB = ("logger", "controller", "dob")

_HEAD = 11


class Sample(NamedTuple):
    """One tick of the loop. A design or an experiment goes by a number, and 0 is none."""

    number: int
    stamp: float
    dt: float
    phase: str  # in which u was chosen
    epoch: int  # changes when the past no longer leads up to this sample
    experiment: int
    incumbent: int  # the designs to keep warm
    candidate: int
    driver: int  # the one of them that commands sample t + 1
    y: list[float]  # NaN for a sample that was lost
    u: list[float]  # as applied
    reference: list[float]  # rows from t + 1 on, end to end. Empty: the operating point

    def pack(self) -> list[float]:
        head = (*self[:3], PHASES.index(self.phase), *self[4:9], len(self.y), len(self.u))
        return [*head, *self.y, *self.u, *self.reference]

    @classmethod
    def unpack(cls, data: Sequence[float]) -> Sample:
        number, stamp, dt = data[:3]
        phase, epoch, experiment, incumbent, candidate, driver, p, m = map(int, data[3:_HEAD])
        rest = list(data[_HEAD:])
        numbers = epoch, experiment, incumbent, candidate, driver
        signals = rest[:p], rest[p : p + m], rest[p + m :]
        return cls(int(number), stamp, dt, PHASES[phase], *numbers, *signals)


class Row(NamedTuple):
    """One value per input, for one design or experiment.

    `progress` is the share of the experiment that is done. For a design it is 1 if the values are
    an offer, and 0 if the node only says that it is there.
    """

    values: list[float]
    progress: float


class Answer(NamedTuple):
    """What a node offers for the sample `number`, by design or experiment."""

    number: int
    rows: dict[int, Row]

    def pack(self) -> list[float]:
        data: list[float] = [self.number]
        for key, row in self.rows.items():
            data += (key, row.progress, *row.values)
        return data

    @classmethod
    def unpack(cls, data: Sequence[float], inputs: int) -> Answer:
        """A row that is short or not finite is left out, and so counts as silence."""
        rows = {}
        for i in range(1, len(data) - inputs - 1, inputs + 2):
            row = list(data[i : i + inputs + 2])
            if math.isfinite(sum(row)):
                rows[int(row[0])] = Row(row[2:], row[1])
        return cls(int(data[0]) if rows and math.isfinite(data[0]) else -1, rows)


class Tried(NamedTuple):
    """How a design's trial went. It travels as JSON, to the report."""

    number: int
    failure: str  # or nothing
    probe: list[list[float]]
    error: list[list[float]]  # of the measurements from the plan
    crossing: list[list[list[float]]]  # the reference, the outputs, and what the robot had; or none


def design_number(text: str) -> int:
    """The number that a design goes by."""
    return zlib.crc32(text.encode()) + 1
