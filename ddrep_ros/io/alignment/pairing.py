"""The one rule that pairs commands with measurements, live and in recordings.

u(t) is the command applied between y(t) and y(t + 1): the last one sent in that interval, or
their mean where commands come faster than samples. One that arrives in the last tenth of the
interval answers y(t + 1), and has overtaken it on the way.
"""

from __future__ import annotations

import numpy as np

from ...arguments import Array
from .timing import phase

GUARD = 0.1
FAST = 1.6  # commands per sample, from which on they are averaged
LOCKED = 0.7  # see `timing.phase`


def paired(positions: Array, values: Array, slots: Array) -> tuple[Array, int]:
    """The command for each slot, NaN before the first; and how many slots got none of their own.

    `positions` are the commands' times on the slots' scale. Commands that keep step with the
    samples are divided half a period away from where they cluster, so jitter moves none across.
    """
    centre, tightness = phase(positions + GUARD - 0.5)
    shift = GUARD - centre if tightness > LOCKED else GUARD
    own, first = np.unique(np.floor(positions + shift), return_index=True)
    counts = np.diff(np.r_[first, len(values)])
    last = values[first + counts - 1]
    index = np.searchsorted(own, slots, "right") - 1
    fresh = own[index] == slots
    result = np.where(index >= 0, last[index], np.nan)
    if counts.mean() > FAST:
        result[fresh] = (np.add.reduceat(values, first) / counts)[index[fresh]]
    return result, int(np.sum(~fresh & np.isfinite(result)))
