"""What a node asks of Linux: to end with whatever started it, and real-time priority."""

from __future__ import annotations

import ctypes
import os
import signal
import sys

_VARIABLE = "DDREP_STARTED_BY"
_PR_SET_PDEATHSIG = 1
PRIORITY = 40  # below the 50 of ros2_control's own loop


def tie_to_this_process() -> dict[str, str]:
    """The variable that does so. A killed launch then leaves no robot under control."""
    return {_VARIABLE: str(os.getpid())}


def end_with_parent() -> None:
    """In a node: have Linux send SIGTERM when the parent ends. A node run by hand stays free."""
    starter = os.environ.pop(_VARIABLE, "")
    if starter and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if not os.path.exists(f"/proc/{starter}"):  # it ended while Python was starting
            signal.raise_signal(signal.SIGTERM)


def take_real_time() -> bool:
    """For every thread so far, those of DDS included, and for no later one. Says if it may."""
    try:
        for thread in os.listdir("/proc/self/task"):
            policy = os.SCHED_RR | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(int(thread), policy, os.sched_param(PRIORITY))
    except (OSError, AttributeError):
        return False
    return True
