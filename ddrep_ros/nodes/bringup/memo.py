"""What a node knows across a restart, for as long as its launch lasts."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from ...io import files
from .stages import MEMO


class Memo:
    """A node that was started by hand has no folder for it, and remembers nothing."""

    def __init__(self, node: str) -> None:
        self._path = Path(os.environ[MEMO], f"{node}.json") if MEMO in os.environ else None
        text = self._path.read_text() if self._path and self._path.exists() else "{}"
        self.recalled: dict[str, Any] = json.loads(text)
        self._entries = dict(self.recalled)

    def keep(self, **entries: Any) -> None:
        self._entries |= entries
        if self._path:
            files.store({self._path: json.dumps(self._entries)}, replace=True)
