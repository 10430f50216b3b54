"""Which outputs follow the reference, and whether they can."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from ... import arguments
from ...arguments import Array
from ...errors import DdrepError
from ...model.model import Model
from ...model.operating_point import equilibria
from ...motion.smoothing import smoothed
from ...runs import Runs
from ...specifications import LASTING, LITTLE, MOST_ERROR, STEADY
from ..design import Design
from ..synthesis.lqr import default_weight
from .closed_loop import Loop

_REPLAYED = 20_000  # samples
_UNTRACKED = 0.01  # of its size: what the error counts of an output that only has to stay in bounds
_FALLING = 10.0  # e-folds of growth within the data, that show a robot to fall by itself


def given_outputs(tracked: Sequence[int] | None, outputs: int) -> list[int]:
    """As `Design.tracked` has them."""
    if tracked is None:
        return []
    if np.ndim(tracked) != 1 or not len(tracked):
        raise DdrepError(f"tracked is {tracked!r}. Give a list of outputs, by their index from 0.")
    found = sorted({arguments.count(i, "tracked", 0, outputs - 1) for i in tracked})
    return found if len(found) < outputs else []


def choose_outputs(design: Design) -> None:
    """With more outputs than inputs, those that the robot can rest farthest along lead.

    A robot that falls has to lean in order to move, and whatever keeps it up calms the others too.
    On any other robot they may swing, so they keep their weight.
    """
    model, m = design.model.for_control, len(design.inputs)
    rests = equilibria(model.standardised)[1][:-m]
    if len(rests) <= m:
        return
    leading = sorted(qr(rests.T, pivoting=True)[2][:m].tolist())
    names = ", ".join(design.outputs[i] for i in leading)
    others = "are weighed against that, and kept calm"
    if np.log(np.abs(model.poles()).max()) * design.samples > _FALLING:
        design.tracked, others = leading, "are only kept in bounds"
    design.notes.append(
        f"There are more outputs than inputs. The reference is followed by {names}, and the others "
        f"{others}. Give tracked to choose otherwise."
    )


def output_weight(design: Design, Q: ArrayLike | None = None) -> Array:
    """The given or the default weight, with next to none on the outputs that are not tracked."""
    p = len(design.outputs)
    if Q is None:
        Q = default_weight(design.limits.outputs(p), design.model.y_scale)
    share = np.where(np.isin(range(p), design.tracked or range(p)), 1.0, _UNTRACKED)
    return np.asarray(arguments.weight(Q, p, "Q", definite=False) * np.outer(share, share))


def holding_faults(design: Design) -> Iterator[str]:
    """Whether each output that must follow can rest away from the operating point, within limits.

    Of more such outputs than inputs only a compromise is promised.
    """
    model, m, p = design.model.for_control, len(design.inputs), len(design.outputs)
    tracked, rests = design.tracked or range(p), equilibria(model.standardised)[1]
    if len(tracked) > m:
        return
    spans = [np.ptp(design.limits.outputs(p), axis=0), np.ptp(design.limits.inputs(m), axis=0)]
    room = np.concatenate(spans) / np.r_[model.y_scale, model.u_scale]
    for i in tracked:
        shift = LITTLE * min(room[i], 1.0) * rests @ np.linalg.pinv(rests[[i]])[:, 0]
        if np.abs(rests[i]).max() < 1e-9 or (np.abs(shift) > room).any():
            yield (
                f"{design.outputs[i]} cannot follow a reference: no steady command within the "
                "limits holds it away from where it rests. Track an output that stays where it is "
                "put, such as a position."
            )


def straying_faults(design: Design, model: Model, runs: Runs, loop: Loop) -> Iterator[str]:
    """Whether the loop could keep to a path through all that the model missed in the data.

    What an arm's mechanics miss comes back with each motion, and other loads and poses add as
    much again. What is missed of another robot is mostly the dither's own doing, and counts only
    if it lasts.
    """
    run = max(runs, key=len)[:_REPLAYED]
    width, most = (STEADY, MOST_ERROR / 2) if design.mechanics else (LASTING, MOST_ERROR)
    if len(run) < model.lags + width:
        return
    errors = np.abs(smoothed(loop.error_response(model.residuals(run)), width)).max(axis=0)
    half = np.ptp(design.limits.outputs(len(errors)), axis=0) / 2
    i = max(design.tracked or range(len(errors)), key=lambda i: errors[i] / half[i])
    if errors[i] > most * half[i]:
        yield (
            f"{design.outputs[i]} would stray by {errors[i]:.2g} from its path: no loop that is "
            "safe at this rate is stiff enough for what the model misses. Record for longer, "
            "shorten the commands' delay and jitter, or assist an arm's own controller."
        )
