"""The run file: CSV under one comment line of JSON, described in docs/formats.md.

The logger appends a whole row at a time, so what it recorded survives a kill.
"""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import DdrepError
from ..runs import TURN, Runs
from . import files
from .migrations import RUN, heading, migrate


@dataclass(frozen=True)
class RunHeader:
    """The channels of a run."""

    inputs: list[str]
    outputs: list[str]

    @classmethod
    def parse(cls, text: str, name: str) -> RunHeader | None:
        """The header of a run file, and None for any other table."""
        line = text[: text.find("\n")]
        if not line.startswith("#") or RUN not in line:
            return None
        try:
            entries = migrate(json.loads(line[1:]) | {"format": RUN}, name)
            return cls([*map(str, entries["inputs"])], [*map(str, entries["outputs"])])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise DdrepError(
                f"The first line of {name} is damaged. Delete it, and name the channels."
            ) from None


def text_of(runs: Runs) -> str:
    """Runs of one robot, with a lost sample between each two."""
    writer, index = RunWriter(Path(), RunHeader(runs[0].inputs, runs[0].outputs), runs[0].dt), 0
    for run in runs:
        y, angles = run.y.copy(), list(run.angles)
        y[:, angles] -= TURN * np.round(y[:, angles] / TURN)  # so that they are seen to wrap
        for t, row in enumerate(zip(run.u.tolist(), y.tolist(), strict=True), index):
            writer.append(t, t * run.dt, *row)
        index += len(run) + 1
    return writer.close()


class RunWriter:
    """A new run. Its text is kept in memory too, so a disk that fails does not lose it."""

    def __init__(self, path: Path, header: RunHeader, dt: float) -> None:
        self.path, self._dt = path, dt
        top = io.StringIO()
        top.write(f"# {json.dumps(heading(RUN) | vars(header))}\n")
        names = ["time (s)", "stamp", *header.inputs, *header.outputs]
        csv.writer(top, lineterminator="\n").writerow(names)
        self._lines = [top.getvalue()]
        self._file: io.TextIOBase = io.StringIO()

    def open(self) -> list[str]:
        """Start the file. Says where an earlier one went."""
        kept = files.store({self.path: self._lines[0]})
        with files.writing(self.path):
            self._file = self.path.open("a", encoding="utf-8", buffering=1)
        return kept

    @property
    def samples(self) -> int:
        return len(self._lines) - 1

    def append(self, index: int, stamp: float, u: Sequence[float], y: Sequence[float]) -> None:
        """Add sample number `index`. If the disk fails, this raises once and memory takes over."""
        self._lines.append(f"{index * self._dt:.12g},{','.join(map(repr, [stamp, *u, *y]))}\n")
        if not self._file.closed:
            try:
                self._file.write(self._lines[-1])
            except OSError as error:
                self.close()
                raise DdrepError(f"Cannot write {self.path}: {error}. Free some space.") from None

    def close(self) -> str:
        """Finish the file, and give all its text."""
        with suppress(OSError):
            self._file.close()
        return "".join(self._lines)
