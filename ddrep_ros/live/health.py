"""The loop's health, as it goes to /diagnostics."""

from __future__ import annotations

from typing import NamedTuple

from ..law.program import is_available
from .phases import Designing, Exciting, Fallback, Trying, Waiting
from .supervisor import Supervisor
from .wire import LOGGER

OK, WARN, ERROR = range(3)

_SATURATION = 0.5


class Health(NamedTuple):
    level: int
    message: str
    values: dict[str, str]


def awaited(loop: Supervisor, now: float) -> str:
    """What the gate is waiting for, or nothing."""
    mission, entry = loop.mission, loop.mission.upcoming
    sources = (LOGGER,) if mission.experiment else entry.sources if entry else ()
    if isinstance(mission.phase, Exciting | Trying) or (mission.in_charge and not sources):
        return ""
    if obstacle := loop.obstacle(now):
        return obstacle
    law = loop.runner.laws.get(entry.number) if entry and not mission.experiment else None
    if law and not (law.knows_its_past or loop.settings.passive):
        return "as many samples as the design looks back on"
    if sources:
        return f"the {' and the '.join(sources)} node"
    if isinstance(mission.phase, Designing) or mission.request:
        return "a design from the synthesis node"
    if loop.resting.is_awake or loop.settings.passive:
        return "a call to ddrep/start"
    return f"a call to ddrep/start. Nothing is sent until then, and then {loop.resting.describe()}"


def health(loop: Supervisor, now: float, rate: float, waiting_for: str) -> Health:
    mission, watch = loop.mission, loop.watch
    values = {
        "phase": mission.phase.name,
        "rate": f"{rate:.4g}",
        "jitter": f"{loop.sampler.jitter:.3g}",
        "drops": str(loop.sampler.drops),
        "late answers": str(loop.misses),
        "saturation": f"{loop.saturation:.2f}",
        "prediction error": f"{watch.monitor.surprise:.3g}" if watch else "",
        "gain change": f"{watch.monitor.mismatch:.2f}" if watch else "",
        "progress": "",
    }
    if isinstance(mission.phase, Exciting):
        row = loop.answers.recent(LOGGER, mission.experiment, loop.wall())
        values["progress"] = f"{row.progress:.2f}" if row else ""
    if isinstance(mission.phase, Fallback):
        return Health(ERROR, f"{mission.trouble} {_bursts(loop)}".strip(), values)
    warning = _warning(loop, now) or mission.trouble
    if isinstance(mission.phase, Waiting) and not mission.trouble:
        level = WARN if warning or loop.obstacle(now) else OK
        return Health(level, f"Waiting for {waiting_for}. {warning}".strip(), values)
    return Health(WARN if warning else OK, warning or mission.phase.name, values)


def _warning(loop: Supervisor, now: float) -> str:
    """A cause comes before the symptoms that it would explain."""
    if bursts := _bursts(loop):
        return bursts
    if loop.watch and loop.watch.is_surprised:
        return "The robot no longer matches its model. If this lasts, call ddrep/retune."
    if loop.watch and not is_available():
        return "Plans cannot keep within the output bounds without a solver. Run: pip install daqp"
    if loop.saturation > _SATURATION:
        return "The inputs sit at their limits."
    if loop.aim.is_held_back:
        return "The motion is too fast for the limits, and is followed as closely as they allow."
    if loop.watch and (name := loop.baseline.silent(now, loop.sampler.timeout)):
        return f"The baseline {name} is silent: a fault would leave nothing to hold the robot."
    return ""


def _bursts(loop: Supervisor) -> str:
    count = loop.backlog.burst
    if count == 1:
        return ""
    return (
        f"Measurements arrive in bursts of {count}, so a command can change only every "
        f"{count * loop.sampler.dt:.3g} s. Have the driver send each one at once."
    )
