"""An assistant from an ordinary log of set-points and positions, with no experiment.

Such motions are too smooth for the paper's representation. So each joint gets a servo of three
numbers as its T, and the inverse fades out where the log has no power. The rest is fitted as from
an experiment. It shows what can be foreseen, and is no proof of a gain: the trust starts low.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..arguments import TINY, Array
from ..errors import ExcitationError
from ..model.nonlinear.regressors import features_of, side_of, smooth
from ..progress import PROGRESS
from ..runs import Runs, windows_between
from ..specifications import FOLLOWING, LITTLE, STEADY
from . import servo
from .assistant import MOST_JOINTS, Assistant
from .feedforward import Feedforward, Pass
from .inverse import POINTS, REACH, Inverse, filtered, spectrum, taps_of
from .knowledge import Knowledge

MOST_LEFT = 0.7  # of the error: an assistant has to foresee at least half of its variance
_FITTED = 0.7
_FEWEST_ROWS, _MOST_ROWS = 500, 60_000
_FIRST_TRUST = 0.3
_PLAYS = np.r_[0.0, np.geomspace(0.1, 3, 8)]  # of the error's spread: half of the backlash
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
    dt, every = assistant.step, round(assistant.step / assistant.dt)
    runs = windows_between(runs, 0, max(1 - every * _MOST_ROWS / sum(map(len, runs)), 0), 1)
    whole, early, late = (
        [
            Pass(r.u[::every], 0 * r.u[::every], r.y[::every])
            for r in part
            if len(r) > every * STEADY
        ]
        for part in (
            runs,
            *(windows_between(runs, 0, *ends) for ends in ((0, _FITTED), (_FITTED, 1))),
        )
    )
    _check(early, late, runs[0].inputs, runs[0].outputs)
    body, models = assistant.body(len(runs[0].inputs)), []
    for passes in (early, whole):
        PROGRESS.info("Fitting the log")
        inverse, joints = _servos(passes, dt)
        models.append(Feedforward.of(dt, inverse, passes, None, False, body))
    assistant.knowledge = Knowledge.of(models[1], whole)
    assistant.knowledge.trust = _FIRST_TRUST
    errors = np.vstack([each.sent - each.y for each in late])
    return Findings(joints, errors, np.vstack([_foreseen(models[0], e.sent) for e in late]), dt)


def _check(early: list[Pass], late: list[Pass], inputs: list[str], outputs: list[str]) -> None:
    if not len(inputs) == len(outputs) <= MOST_JOINTS:
        raise ExcitationError(
            f"There are {len(inputs)} set-point(s) and {len(outputs)} position(s). Give one of "
            f"each for every joint, in the same order, and at most {MOST_JOINTS} joints."
        )
    if not late or sum(len(each.y) for each in early + late) < _FEWEST_ROWS:
        raise ExcitationError(f"The log is too short. {_RECORD}")
    sent, y = np.vstack([each.sent for each in early]), np.vstack([each.y for each in early])
    steps = np.vstack([np.diff(smooth(each.sent), axis=0) for each in early])
    both_ways = np.minimum(steps.clip(0).sum(axis=0), (-steps).clip(0).sum(axis=0))
    for j in np.flatnonzero(both_ways <= (1 - FOLLOWING) * np.ptp(sent, axis=0)):
        raise ExcitationError(f"{inputs[j]} does not move both ways. {_RECORD}")
    for j in np.flatnonzero((sent - y).std(axis=0) > FOLLOWING * sent.std(axis=0)):
        raise ExcitationError(
            f"{outputs[j]} does not follow {inputs[j]}, or hardly moves. Check that they are one "
            f"joint's, in one unit. {_RECORD}"
        )


def _foreseen(feedforward: Feedforward, sent: Array) -> Array:
    """Set-point less position, from the set-points alone."""
    effect = feedforward.inverse.effect
    offset = feedforward.offsets(feedforward.forces(sent, 0 * sent, 0.0))
    return np.asarray(sent - effect(sent - offset))


def _servos(passes: list[Pass], dt: float) -> tuple[Inverse, list[Joint]]:
    features = features_of([each.sent for each in passes])
    sides = [side_of(features, each.sent) for each in passes]
    pose = np.vstack([each.sent - features.centre for each in passes])
    responses, unexplained, joints = [], [], []
    for j in range(pose.shape[1]):
        sent, y, side = (
            [each[:, j] for each in part]
            for part in ([p.sent for p in passes], [p.y for p in passes], sides)
        )
        T, left, joint = _servo(sent, y, side, pose)
        steps = np.concatenate([np.diff(each) for each in sent])
        responses.append(T)
        unexplained.append(spectrum(np.diff(left)) / (spectrum(steps) + TINY))
        joints.append(joint._replace(lag=dt * joint.lag))
    T = np.transpose(responses)[:, :, None] * np.eye(len(joints))
    return Inverse.from_response(T, np.transpose(unexplained)), joints


def _servo(
    sent: list[Array], y: list[Array], sides: list[Array], pose: Array
) -> tuple[Array, Array, Joint]:
    """One joint: y = T (set-point - sag - friction - backlash). Also gives what that leaves."""
    measured, side = np.concatenate(y), np.concatenate(sides)
    spread = np.std(np.concatenate(sent) - measured)
    tables = [
        [np.column_stack([u, s, _lost(u, play * spread)]) for u, s in zip(sent, sides, strict=True)]
        for play in _PLAYS
    ]

    def fitted(shape: Array, table: list[Array]) -> tuple[Array, Array]:
        taps = taps_of(_response(shape)[:, None, None], np.eye(1)) * np.eye(3)
        followed = np.vstack([filtered(taps, each) for each in table])
        rows, target = np.column_stack([followed[:, 1:], side**0, pose]), followed[:, 0] - measured
        weights = servo.least_squares(rows, target)[0]
        return target - rows @ weights, weights

    shape, table = np.ones(3), tables[0]
    for _ in range(2):  # the servo and its play, in turn
        errors = partial(lambda table, shape: fitted(shape, table)[0] / (spread + TINY), table)
        shape = least_squares(errors, shape, bounds=([-2, 0, 0], REACH / 4), ftol=1e-4).x
        play, table = min(
            zip(_PLAYS, tables, strict=True), key=lambda e: fitted(shape, e[1])[0].std()
        )
    left, (friction, lost, *by_pose) = fitted(shape, table)
    sag = np.percentile(np.abs(by_pose[0] + pose @ by_pose[1:]), 99)
    joint = Joint(
        shape @ [1, 1, LITTLE], float(sag), max(friction, 0.0), 2 * max(lost, 0.0) * play * spread
    )
    return _response(shape), left, joint


def _response(shape: Array) -> Array:
    """A dead time, and a mass behind a spring and a damper. `shape` has three times in samples."""
    (dead, damping, swing), s = shape, np.log(POINTS)
    return np.asarray(np.exp(-dead * s) / (1 + (damping + LITTLE * swing) * s + (swing * s) ** 2))


def _lost(sent: Array, play: float) -> Array:
    """By how much a link lags its gear, which has this much play to each side."""
    lost, rows = 0.0, []
    for step in np.diff(sent, prepend=sent[0]).tolist():
        lost = min(max(lost + step, -play), play)
        rows.append(lost)
    return np.array(rows)
