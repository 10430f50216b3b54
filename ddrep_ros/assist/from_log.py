"""An assistant from an ordinary log of set-points and positions, with no experiment.

Each `LoggedJoint` foresees its own error, and the correction is its inverse, which fades out where
the log has no power. What can be foreseen is no proof of a gain, so the trust starts low.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import TINY, Array
from ..errors import DdrepError, ExcitationError
from ..model.nonlinear.mechanics import Features
from ..model.nonlinear.regressors import (
    FRICTION,
    features_of,
    plain_size,
    regressors,
    smooth,
)
from ..progress import PROGRESS
from ..runs import Runs, window_count, windows_between
from ..specifications import FOLLOWING, STEADY
from .arm import LOADS
from .assistant import MOST_JOINTS, Assistant
from .feedforward import Feedforward, Pass
from .inverse import Inverse
from .knowledge import Knowledge
from .logged_joint import LoggedJoint, Record, fit_joint

MOST_LEFT = 0.7  # of the error: an assistant has to foresee at least half of its variance
_FITTED = 0.7
_FEWEST_ROWS, _MOST_ROWS = 500, 60_000
_FIRST_TRUST = 0.3
_RECORD = (
    "Record a minute or more in which every joint moves to and fro several times, slowly and "
    "quickly, with the controller's set-points and the measured positions."
)


class Joint(NamedTuple):
    """What an engineer would say of it. All but the seconds of `lag` are in its own unit.

    `sag` is the most by which it rests below its set-point. `friction` is the error that sets in as
    soon as it is told to move, and `backlash` the travel that is lost when it turns.
    """

    lag: float
    sag: float
    friction: float
    backlash: float


@dataclass(frozen=True, eq=False)
class Findings:
    """`errors` are set-point less position on held-out motions, and `foreseen` the model's."""

    joints: list[Joint]
    errors: Array
    foreseen: Array
    dt: float

    @property
    def error_left(self) -> float:
        left = np.linalg.norm(self.errors - self.foreseen)
        return float(left / (np.linalg.norm(self.errors) + TINY))

    @property
    def reasons(self) -> list[str]:
        """Against the assistant."""
        if self.error_left < MOST_LEFT:
            return []
        return [
            f"Too little can be foreseen: on held-out motions {self.error_left:.0%} of the error "
            f"is left. It is noise, or the log shows too little. {_RECORD}"
        ]


def learn_log(assistant: Assistant, runs: Runs) -> Findings:
    """Gives the assistant its knowledge. A log that shows too little raises."""
    dt, passes = assistant.step, _thinned(runs, round(assistant.step / assistant.dt))
    _check(passes, runs[0].inputs, runs[0].outputs)
    features = features_of([each.sent for each in passes])
    starts = np.cumsum([0, *(len(each.y) for each in passes)])
    cuts = (round(_FITTED * starts[-1]) - starts[:-1]).clip(STEADY)
    joints, errors, left, unexplained, sags = [], [], [], [], []
    terms = (regressors(features, each.sent, each.sent) for each in passes)
    for j, parts in enumerate(zip(*terms, strict=True)):
        PROGRESS.info("Fitting joint %d", j + 1)
        groups = np.repeat(range(len(parts[0])), [group.shape[1] for group in parts[0]])
        records = [
            Record(each.sent[:, j], each.y[:, j], np.hstack(part), slice(_start(each, j), None))
            for each, part in zip(passes, parts, strict=True)
        ]
        early = [
            r._replace(rows=slice(r.rows.start, cut)) for r, cut in zip(records, cuts, strict=True)
        ]
        first, joint = (fit_joint(e, j, len(features.span), groups, dt) for e in (early, records))
        joints.append(joint)
        errors.append(
            np.concatenate([(r.sent - r.y)[c:] for r, c in zip(records, cuts, strict=True)])
        )
        left.append(
            np.concatenate([first.errors(r)[c:] for r, c in zip(records, cuts, strict=True)])
        )
        unexplained.append(joint.unexplained(records))
        sags.append(joint.sag(records, len(features.span)))
    feedforward = _inverse_of(joints, features, np.transpose(unexplained), dt)
    assistant.knowledge = Knowledge.of(feedforward, passes)
    assistant.knowledge.trust = _FIRST_TRUST
    figures = [
        Joint(dt * each.lag, sag, max(each.weights[1 + FRICTION], 0.0), 2 * max(each.lost, 0.0))
        for each, sag in zip(joints, sags, strict=True)
    ]
    return Findings(figures, np.transpose(errors), np.transpose(errors) - np.transpose(left), dt)


def _start(flown: Pass, joint: int) -> int:
    """A run may begin anywhere in its play, or beyond. It counts once the joint has moved."""
    y, error = flown.y[:, joint], np.std((flown.sent - flown.y)[:, joint])
    return int(np.argmax(np.abs(y - y[0]) > error)) + STEADY // 2


def _thinned(runs: Runs, every: int) -> list[Pass]:
    """The end of a long log, which is how the robot is now."""
    runs = windows_between(runs, 0, max(1 - every * _MOST_ROWS / window_count(runs, 0), 0), 1)
    rows = [(run.u[::every], run.y[::every]) for run in runs]
    return [Pass(sent, 0 * sent, y) for sent, y in rows if len(y) > 2 * STEADY]


def _check(passes: list[Pass], inputs: list[str], outputs: list[str]) -> None:
    if not len(inputs) == len(outputs) <= MOST_JOINTS:
        raise DdrepError(
            f"There are {len(inputs)} set-point(s) and {len(outputs)} position(s). Give one of "
            f"each for every joint, in the same order, and at most {MOST_JOINTS} joints."
        )
    if sum(len(each.y) for each in passes) < _FEWEST_ROWS:
        raise ExcitationError(f"The log is too short. {_RECORD}")
    sent, y = np.vstack([each.sent for each in passes]), np.vstack([each.y for each in passes])
    steps = np.vstack([np.diff(smooth(each.sent), axis=0) for each in passes])
    steps = steps[: round(_FITTED * len(steps))]
    both_ways = np.minimum(steps.clip(0).sum(axis=0), (-steps).clip(0).sum(axis=0))
    for j in np.flatnonzero(both_ways <= (1 - FOLLOWING) * np.ptp(sent, axis=0)):
        raise ExcitationError(f"{inputs[j]} does not move both ways. {_RECORD}")
    errors = [(sent[: len(y) - lag] - y[lag:]).std(axis=0) for lag in range(STEADY)]
    is_off = np.abs((sent - y).mean(axis=0)) > np.ptp(sent, axis=0)
    for j in np.flatnonzero(is_off | (np.min(errors, axis=0) > FOLLOWING * sent.std(axis=0))):
        raise ExcitationError(
            f"{outputs[j]} does not follow {inputs[j]}, or hardly moves. Check that they are one "
            f"joint's, in one unit. {_RECORD}"
        )


def _inverse_of(
    joints: list[LoggedJoint], features: Features, unexplained: Array, dt: float
) -> Feedforward:
    """The inverse of a backlash is a step at each turn, as for friction."""
    T = np.transpose([each.response for each in joints])[:, :, None] * np.eye(len(joints))
    weights = np.array([each.weights[1:] for each in joints])
    weights[:, FRICTION] += [each.lost * (not each.gains[1]) for each in joints]
    plain = slice(plain_size(len(joints)))
    prior = np.array([each.information[plain, plain] for each in joints])
    return Feedforward(
        dt,
        Inverse.from_response(T, unexplained),
        features,
        by_efforts=False,
        gains=np.array([each.gains for each in joints]),
        early=np.array([each.lag for each in joints]),
        weights=weights,
        prior=prior,
        recent=0 * prior,
        stiction=np.abs(weights[:, FRICTION]),
        bearing=np.zeros((len(joints), LOADS)),
    )
