"""The gate's health, as it goes to /diagnostics and the log."""

from __future__ import annotations

from typing import NamedTuple

from .gate import Gate
from .state_machine import FALLBACK, TRIAL, WAITING

OK, WARN, ERROR = range(3)


class Health(NamedTuple):
    level: int
    message: str
    values: dict[str, str]
    awaited: str


def health(gate: Gate, rate: float) -> Health:
    machine, sampler, latency = gate.machine, gate.sensors.sampler, gate.sensors.latency
    is_idle = not machine.is_active or (machine.request and machine.phase != TRIAL)
    awaited, (warning, own) = gate.awaited() if is_idle else "", gate.driver.status()
    values = {"phase": machine.phase, "rate": f"{rate:.4g}", "jitter": f"{sampler.jitter:.3g}"}
    values |= {"latency": f"{latency.seconds:.3g}", "drops": str(sampler.drops), **own}
    bursts, closes_the_loop = "", gate.settings["stage"] != "assist"
    if closes_the_loop and (count := latency.burst) > 1:
        bursts = (
            f"Measurements arrive in bursts of {count}, so a command can change only every "
            f"{count * sampler.dt:.3g} s. Have the driver send each one at once."
        )
    if machine.phase == FALLBACK:
        return Health(ERROR, f"{machine.trouble} {bursts}".strip(), values, awaited)
    warning = bursts or warning or machine.trouble  # a cause comes before its symptoms
    if machine.phase == WAITING and not machine.trouble:
        level = WARN if warning or gate.obstacle() else OK
        return Health(level, f"Waiting for {awaited}. {warning}".strip(), values, awaited)
    return Health(WARN if warning else OK, warning or machine.phase, values, awaited)
