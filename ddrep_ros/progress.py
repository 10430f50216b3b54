"""Long work names its steps to one logger. A command or a node shows them while it lasts."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PROGRESS = logging.getLogger("ddrep_ros.progress")

_QUIET = 2.0  # seconds between two lines, and before the first


def to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


@contextmanager
def shown(show: Callable[[str], object]) -> Iterator[None]:
    """One display at a time. A script that sets the logger's level handles the records itself."""
    if PROGRESS.level != logging.NOTSET:
        yield
        return
    due = time.monotonic() + _QUIET

    def take(record: logging.LogRecord) -> bool:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _QUIET
            show(f"{record.getMessage()}...")
        return False

    PROGRESS.setLevel(logging.INFO)
    PROGRESS.addFilter(take)
    try:
        yield
    finally:
        PROGRESS.removeFilter(take)
        PROGRESS.setLevel(logging.NOTSET)
