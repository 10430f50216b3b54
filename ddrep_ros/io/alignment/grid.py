"""From channels with their own rates and clocks to runs on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from ...runs import Trajectory, wraps
from ..series import Series
from . import timing
from .pairing import GUARD, LOCKED, paired
from .spikes import spikes
from .timing import Timeline

_IRREGULAR = 0.35  # spread of the steps, over their mean, beyond which samples are interpolated
_SILENCE = 10  # periods without a regular command, after which it is unknown
_OVERSAMPLED = 4.5  # samples per regular command, beyond which the commands set the rate


@dataclass(frozen=True)
class Span:
    """The part to use, in seconds from the first sample, and a sample time to thin it to."""

    start: float | None = None
    end: float | None = None
    sample_time: float | None = None


@dataclass(eq=False)
class Recording:
    """Aligned runs. `times` has the recorder's clock for each; `notes` count all that was done."""

    inputs: list[str]
    outputs: list[str]
    runs: list[Trajectory] = field(default_factory=list)
    times: list[Array] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def indices(self, tracked: list[str]) -> list[int] | None:
        """Of these outputs. None if there are none."""
        for name in tracked:
            if name not in self.outputs:
                choices = ", ".join(self.outputs)
                raise DdrepError(f"tracked names {name!r}, which is no output. Use {choices}.")
        return [*map(self.outputs.index, tracked)] or None


def align(inputs: Sequence[Series], outputs: Sequence[Series], span: Span) -> Recording:
    """The slowest output sets the grid, and its samples are used as they are."""
    result = Recording([s.name for s in inputs], [s.name for s in outputs])
    notes, everything = result.notes, [*inputs, *outputs]
    for series in everything:
        if np.isfinite(series.values).sum() < (3 if series in outputs else 1):
            raise DdrepError(
                f"Too few samples: {series.name} has {np.isfinite(series.values).sum()} that are "
                "finite and not NaN. Choose another channel, or record for longer."
            )
    length = max(s.time.max() for s in everything) - min(s.time.min() for s in everything)
    commands = [Timeline.of(series, length, notes) for series in inputs]
    cleaned = [_cleaned(Timeline.of(series, length, notes), notes) for series in outputs]
    measured, angles = [c[0] for c in cleaned], [i for i, c in enumerate(cleaned) if c[1]]

    periods = [timing.period(line.time) for line in measured]
    chosen = _lead(periods, span.sample_time)
    lead, step = measured[chosen], periods[chosen]
    alike = [line.values for line in measured if np.array_equal(line.time, lead.time)]
    true = timing.true_period(lead.time, alike)
    step = true or step
    ticks, slots, resampled = _grid(lead, step, bool(true), notes)
    commands = [
        _known(_on_clock(line, lead, ticks, slots, step, notes), notes) for line in commands
    ]
    places = [timing.extended(line.time, ticks, slots) for line in commands]
    factor, first = _thinning(commands, places, step, span.sample_time, notes)

    elapsed = ticks - ticks[0]
    inside = (elapsed >= (span.start or 0) - step / 100) & (elapsed <= (span.end or np.inf))
    if not inside.all():
        notes.append(f"Left out {np.sum(~inside)} sample(s) outside the selected span.")
    kept = inside & (slots % factor == first)
    if not kept.any():
        raise DdrepError(f"The span is empty: the data last {elapsed[-1]:g} s. Change its ends.")
    numbers = slots[kept] // factor
    columns = []
    for line, place in zip(commands, places, strict=True):
        values, held = paired((place - first) / factor, line.values, numbers)
        columns.append(values)
        if held:
            notes.append(f"{line.name}: held the last command for {held} sample(s).")
    for line, period in zip(measured, periods, strict=True):
        moved = _on_clock(line, lead, ticks, slots, step, notes)
        columns.append(_sampled(moved, period, ticks[kept], step, resampled, notes))
    times = timing.extended(ticks[kept], lead.time, lead.received)
    _split(result, np.column_stack(columns), numbers, times, step * factor, angles)
    if (gaps := len(result.runs) - 1 - lead.resets) > 0:
        notes.append(f"Split at {gaps} gap(s), so that no window spans one.")
    result.notes = list(dict.fromkeys(notes))
    return result


def _cleaned(line: Timeline, notes: list[str]) -> tuple[Timeline, bool]:
    """An output with NaN for its faults and spikes, and whether it is an angle that wraps."""
    good = np.abs(line.values) < arguments.MAX_MAGNITUDE
    if good.sum() < 3:
        raise DdrepError(f"Too few samples: the time of {line.name} does not advance. Check it.")
    if not good.all():
        notes.append(f"{line.name}: left out {np.sum(~good)} NaN or infinite sample(s).")
    sound = line.values[good]
    if angle := wraps(sound):
        notes.append(f"{line.name} wraps at a full turn, and is treated as an angle.")
        sound = np.unwrap(sound)
    if (glitches := spikes(sound)).any():
        largest = max(sound[glitches], key=abs)
        notes.append(f"{line.name}: left out {glitches.sum()} spike(s), the largest {largest:.4g}.")
    values = np.full(len(good), np.nan)
    values[good] = np.where(glitches, np.nan, sound)
    return replace(line, values=values), angle


def _lead(periods: list[float], sample_time: float | None) -> int:
    limit = np.inf if sample_time is None else 1.25 * arguments.positive(sample_time, "sample_time")
    if min(periods) > limit:
        raise DdrepError(
            f"The outputs come every {min(periods):g} s, too slowly for a sample time of "
            f"{sample_time:g} s. Raise it, or use data that were recorded faster."
        )
    return periods.index(max(period for period in periods if period <= limit))


def _grid(
    lead: Timeline, step: float, is_uneven: bool, notes: list[str]
) -> tuple[Array, Array, bool]:
    """The ticks and their numbers, and whether outputs must be interpolated to them."""
    slots = timing.slots(lead.time, step)
    steps, counts = np.diff(lead.time), np.diff(slots)
    spread = float(np.std((steps / step - counts)[counts <= 3])) if (counts <= 3).any() else 0.0
    bursts = np.mean(steps < 0.05 * step) > 0.15  # the mark of a transport, not of a sensor
    if is_uneven or (spread > _IRREGULAR and not bursts):
        near = np.round((lead.time - lead.time[0]) / step).astype(np.int64)
        slots = np.unique(np.clip(near[:, None] + np.arange(-1, 2), 0, near[-1] - 1))
        notes.append(f"The sampling is irregular: resampled to {len(slots)} at {step:g} s.")
        return lead.time[0] + step * slots, slots, True
    if spread > 0.05:
        notes.append(f"The samples jitter by {spread:.0%} of {step:g} s, and are taken as regular.")
    counts = np.sort(counts)[: len(counts) - lead.resets]
    if (counts > 1).any():
        notes.append(f"{np.sum(counts - 1)} sample(s) are missing, in {np.sum(counts > 1)} gap(s).")
    return lead.time, slots, False


def _on_clock(
    line: Timeline, lead: Timeline, ticks: Array, slots: Array, step: float, notes: list[str]
) -> Timeline:
    """Keep the stamps where they agree with the lead's. Else go through the recorder's clock."""
    if line.stamped == lead.stamped and not lead.stamped:
        return line
    arrival = timing.extended(line.received, lead.steady_received, lead.time)
    apart = float(np.median(arrival - line.time))
    if line.stamped and lead.stamped and abs(apart) < max(step / 2, 0.002):
        return line
    offset = apart if line.stamped and lead.stamped else lead.offset or line.offset
    if abs(offset) > 1e6:
        notes.append("The stamps are in simulation time; the recorder's clock pairs the channels.")
    elif abs(offset) > step / 2:
        notes.append(
            f"The clocks of {lead.name} and {line.name} are offset by {offset:+.3g} s; "
            "the recorder's clock pairs them."
        )
    if line.stamped:
        arrival = timing.extended(line.steady_received, lead.steady_received, lead.time)
    # A command that answers a late measurement is late too, which only raw times show.
    raw = timing.extended(line.received, lead.received, lead.time)
    best = max(arrival, raw, key=lambda time: timing.phase(timing.extended(time, ticks, slots))[1])
    return replace(line, time=best)


def _regular_period(line: Timeline) -> float | None:
    """The period of a command that is sent steadily, and not only on change."""
    steps = np.diff(line.time)
    period = float(np.median(steps)) if len(steps) >= 20 else 0.0
    return period if period and np.mean(np.abs(steps / period - 1) < 0.5) > 0.9 else None


def _known(line: Timeline, notes: list[str]) -> Timeline:
    """A command with NaN wherever it is unknown: non-finite, or a steady stream that stopped."""
    values = np.where(np.abs(line.values) < arguments.MAX_MAGNITUDE, line.values, np.nan)
    if bad := int(np.isnan(values).sum()):
        notes.append(f"{line.name}: left out {bad} NaN or infinite command(s).")
    if (period := _regular_period(line)) is None:
        return replace(line, values=values)
    stops = np.flatnonzero(np.diff(np.r_[line.time, np.inf]) > _SILENCE * period)
    time = np.insert(line.time, stops + 1, line.time[stops] + 2 * period)
    return replace(line, values=np.insert(values, stops + 1, np.nan), time=time)


def _thinning(
    commands: list[Timeline],
    places: list[Array],
    step: float,
    wanted: float | None,
    notes: list[str],
) -> tuple[int, int]:
    """Keep every `factor`-th sample, starting at the one that the commands answer."""
    if wanted is None:
        period = min(_regular_period(line) or 0.0 for line in commands)
        wanted = period if period > _OVERSAMPLED * step else step
    factor = max(round(wanted / step), 1)
    if factor == 1:
        return 1, 0
    notes.append(f"Resampled from {step:g} s to {factor * step:g} s: kept 1 sample in {factor}.")
    changes = places[0][1:][np.diff(commands[0].values) != 0]
    centre, tightness = timing.phase(changes / factor)
    return factor, int(np.floor(centre * factor + GUARD)) % factor if tightness > LOCKED else 0


def _sampled(
    line: Timeline, period: float, ticks: Array, step: float, interpolate: bool, notes: list[str]
) -> Array:
    """An output at the ticks: the nearest sample, or the latest of a slower one."""
    if interpolate:
        return np.asarray(np.interp(ticks, line.time, line.values))
    slower = period > 1.25 * step
    edges = (
        line.time - step / 4 if slower else np.r_[-np.inf, line.time[:-1] + np.diff(line.time) / 2]
    )
    index = np.maximum(np.searchsorted(edges, ticks, "right") - 1, 0)
    age = ticks - line.time[index]
    valid = (-0.75 * step <= age) & (age <= (1.5 * period if slower else 0.75 * step))
    if slower or period < 0.8 * step:
        how = "held" if slower else "thinned"
        notes.append(f"{line.name} comes every {period:g} s: {how} to {valid.sum()} sample(s).")
    return np.where(valid, line.values[index], np.nan)


def _split(
    result: Recording, table: Array, numbers: Array, times: Array, dt: float, angles: list[int]
) -> None:
    """Cut the table into runs wherever a sample is missing or unknown."""
    m, whole = len(result.inputs), np.isfinite(table).all(axis=1)
    if unknown := int(np.sum(np.isnan(table[:, :m]).any(axis=1))):
        result.notes.append(f"Left out {unknown} sample(s) at which a command is not known.")
    if not whole.any():
        raise DdrepError(
            "The inputs and outputs never overlap in time. Check that they are of one recording, "
            "on one clock and in one unit."
        )
    cuts = np.flatnonzero(np.diff(numbers[whole]) > 1) + 1
    names = {"inputs": result.inputs, "outputs": result.outputs}
    for part, time in zip(np.split(table[whole], cuts), np.split(times[whole], cuts), strict=True):
        run = Trajectory(part[:, :m], part[:, m:], float(f"{dt:.7g}"), angles=angles, **names)
        result.runs.append(run)
        result.times.append(time)


def resampled(run: Trajectory, times: Array, dt: float) -> tuple[Trajectory, Array]:
    """At another rate: the outputs interpolated, and the commands as their mean over each step."""
    old = run.dt * np.arange(len(run) + 1)
    edges = dt * np.arange(int(old[-2] / dt) + 2)
    sums = np.vstack([0 * run.u[:1], run.dt * np.cumsum(run.u, axis=0)])
    u = np.diff([np.interp(edges, old, column) for column in sums.T]) / np.diff(
        edges.clip(0, old[-1])
    )
    y = np.array([np.interp(edges[:-1], old[:-1], column) for column in run.y.T])
    other = Trajectory(u.T, y.T, dt, angles=run.angles, inputs=run.inputs, outputs=run.outputs)
    return other, np.interp(edges[:-1], old[:-1], times)
