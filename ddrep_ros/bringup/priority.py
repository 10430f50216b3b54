"""Real-time priority for the loop, where the system allows it."""

from __future__ import annotations

import os

_PRIORITY = 40  # below the 50 of ros2_control's own loop


def take_real_time() -> str:
    """For every thread so far, those of DDS included, and for no later one. Says how it went."""
    try:
        for thread in os.listdir("/proc/self/task"):
            policy = os.SCHED_RR | os.SCHED_RESET_ON_FORK
            os.sched_setscheduler(int(thread), policy, os.sched_param(_PRIORITY))
    except (OSError, AttributeError):
        return f"No real-time priority. For less latency, allow this user an rtprio of {_PRIORITY}."
    return f"Running at real-time priority {_PRIORITY}."
