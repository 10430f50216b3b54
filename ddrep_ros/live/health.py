"""The loop's health, as it goes to /diagnostics."""

from __future__ import annotations

from typing import NamedTuple

from .supervisor import Supervisor
from .wire import DESIGNING, EXCITING, FALLBACK, RUNNING, TRIAL, WAITING

OK, WARN, ERROR = range(3)

_SURPRISE, _MISMATCH = 3.0, 0.5  # see `Monitor`
_SATURATION = 0.5


class Health(NamedTuple):
    level: int
    message: str
    values: dict[str, str]


def awaited(loop: Supervisor, now: float) -> str:
    """What the gate is waiting for, or nothing."""
    mission = loop.mission
    if mission.phase in (EXCITING, TRIAL) or (
        mission.phase == RUNNING and not mission.next_sources
    ):
        return ""
    if obstacle := loop.obstacle(now):
        return obstacle
    if mission.next_sources:
        return f"the {' and the '.join(mission.next_sources)} node"
    designing = mission.phase == DESIGNING or mission.is_started
    return "a design from the synthesis node" if designing else "a call to ddrep/start"


def health(loop: Supervisor, now: float, rate: float, waiting_for: str) -> Health:
    mission, row = loop.mission, loop.row
    modelled = mission.phase in (TRIAL, RUNNING)
    values = {
        "phase": mission.phase,
        "rate": f"{rate:.4g}",
        "jitter": f"{loop.sampler.jitter:.3g}",
        "drops": str(loop.sampler.drops),
        "late answers": str(loop.misses),
        "saturation": f"{loop.saturation:.2f}",
        "prediction error": f"{row.surprise:.3g}" if modelled else "",
        "gain change": f"{row.mismatch:.2f}" if modelled else "",
        "progress": f"{row.progress:.2f}" if mission.phase == EXCITING else "",
    }
    if mission.phase == FALLBACK:
        return Health(ERROR, mission.trouble, values)
    warning = mission.trouble
    if modelled and (row.surprise > _SURPRISE or row.mismatch > _MISMATCH):
        warning = "The robot no longer matches its model. If this lasts, call ddrep/retune."
    elif loop.saturation > _SATURATION:
        warning = "The inputs sit at their limits."
    elif modelled and (name := loop.baseline.silent(now, loop.sampler.timeout)):
        warning = f"The baseline {name} is silent: a fault would leave only safe_input."
    elif mission.phase == WAITING and not warning:
        return Health(WARN if loop.obstacle(now) else OK, f"Waiting for {waiting_for}.", values)
    return Health(WARN if warning else OK, warning or mission.phase, values)
