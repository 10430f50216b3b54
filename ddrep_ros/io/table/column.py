"""One signal of a table."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import Array

MAX_COLUMNS = 10_000


@dataclass(eq=False)
class Column:
    """`filled` is False for empty cells. `fault` says why the column cannot be used.

    `time` is in seconds, for a signal that has a clock of its own and not the table's.
    """

    name: str
    values: Array = field(default_factory=lambda: np.empty(0))
    filled: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    dates: bool = False
    fault: str = ""
    unit: str = ""
    time: Array | None = None

    @classmethod
    def of(cls, name: str, values: ArrayLike, time: ArrayLike | None = None) -> Column:
        """A column with no empty cell."""
        numbers = np.asarray(values, dtype=float)
        clock = None if time is None else np.asarray(time, dtype=float)
        return cls(name, numbers, np.ones(len(numbers), dtype=bool), time=clock)
