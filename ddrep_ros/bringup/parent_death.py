"""A node ends with whatever started it, so that a killed launch leaves no robot under control."""

from __future__ import annotations

import ctypes
import os
import signal
import sys

_VARIABLE = "DDREP_STARTED_BY"
_PR_SET_PDEATHSIG = 1


def environment() -> dict[str, str]:
    """The variable that ties a node to this process."""
    return {_VARIABLE: str(os.getpid())}


def attach() -> None:
    """In a node: have Linux send SIGTERM when the parent ends. A node run by hand stays free."""
    starter = os.environ.pop(_VARIABLE, "")
    if starter and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if not os.path.exists(f"/proc/{starter}"):  # it ended while Python was starting
            signal.raise_signal(signal.SIGTERM)
