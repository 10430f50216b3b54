"""For a user who wants only gains: the PID with feedforward that is best on the model.

Each loop is tuned by itself on a grid, for the least error under a wandering load. All are then
detuned together until the whole has its margins. The form is that of ros2_control:

    u = p e + i integral(e) + d e' + feedforward (r' or r),    e = r - y
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import yaml

from ..arguments import TINY, Array
from ..control.checks.uncertainty_set import distance, doubt_gain, law_response, sensor_noise
from ..control.design import Design
from ..model.doubt import Doubt
from ..model.model import Model
from ..motion.limits import half_range
from ..motion.smoothing import smoothed
from ..paper.arx import Arx
from ..paper.riccati import is_stable
from ..runs import Runs, Trajectory
from ..specifications import GOOD_MARGIN, MOST_DOUBT, STEADY

_OMEGA = np.union1d(np.geomspace(1e-4, 0.3, 90), np.linspace(0.3, np.pi, 60))
_SHARES = 0.8 ** np.arange(9)  # of each loop's gain, and of its pace under the same damping
_MARGIN, _NOISE = 0.3, 0.04  # looser than for our own loop, since this form has no filter
_PAIRED = 0.65  # the least relative gain of an input on its own output
_FROM_JAZZY = (
    "# From Jazzy on. Humble leaves the feedforward off, so do not use these gains there.\n"
)


@dataclass(frozen=True, eq=False)
class Pid:
    """Per second. The feedforward acts on the reference, or if `by_speed`, on its speed.

    `clamp` bounds the integral's part of the command. Unless it is given, that bound is 0 on Humble
    and early Jazzy, so that the integral does nothing.
    """

    p: Array
    i: Array
    d: Array
    feedforward: Array
    by_speed: bool
    margin: float
    clamp: Array

    def as_yaml(self, channels: list[str]) -> str:
        joints = [next(iter(re.findall(r"\[(.+)\]$", name)), name) for name in channels]
        joints = joints if len(set(joints)) == len(joints) else channels
        columns = {"p": self.p, "i": self.i, "d": self.d}
        if self.by_speed:  # older trajectory controllers read i_clamp alone
            columns |= {"ff_velocity_scale": self.feedforward, "i_clamp": self.clamp}
        else:
            columns |= {"feedforward_gain": self.feedforward}
        columns |= {"i_clamp_min": -self.clamp, "i_clamp_max": self.clamp}
        gains = {
            joint: {key: float(f"{column[j]:.3g}") for key, column in columns.items()}
            for j, joint in enumerate(joints)
        }
        if self.by_speed:
            tree = {"joint_trajectory_controller": {"ros__parameters": {"gains": gains}}}
            return yaml.safe_dump(tree, sort_keys=False)
        parameters = {"enable_feedforward": True, "gains": gains}
        return _FROM_JAZZY + yaml.safe_dump(
            {"pid_controller": {"ros__parameters": parameters}}, sort_keys=False
        )


def best_pid(design: Design, runs: Runs) -> Pid | str:
    """Or else, why there is none. The runs have the linear model's input."""
    model, dt, m = design.model.for_control, design.dt, len(design.inputs)
    if m != len(design.outputs) or design.tracked:
        return "A PID needs one input for each output."
    z, run = np.exp(1j * _OMEGA), max(runs, key=len)
    G, gains = model.equation.response(z), _gains(design, run.y)
    half = half_range(*design.limits.inputs(m), 2 * model.u_scale)
    quiet = _NOISE * half / np.sqrt(np.diag(sensor_noise(model)) + TINY)
    early = model.equation.impulse(round(model.dead_time / dt) + STEADY).sum(axis=0).diagonal()
    K = law_response(*design.whole_law(), z)
    ours = np.abs(np.diagonal(K @ G, 0, 1, 2))
    loops = [_loop(np.sign(early[j]) * G[:, j, j], quiet[j], ours[:, j]) for j in range(m)]
    terms = np.sign(early) * np.transpose(loops)
    near = np.abs(np.abs(_response(terms, z) * np.diagonal(G, 0, 1, 2)) - 1).argmin(axis=0)
    relative = (G * np.linalg.pinv(G).swapaxes(1, 2))[near, range(m), range(m)]
    if np.abs(relative).min() < _PAIRED:
        return "Each input moves several outputs, so no PID for each by itself would do."
    doubt = Doubt.of(runs, model)

    def margin(terms: Array) -> float:
        """0 unless it is stable. What an arm's model leaves out may ring, so that counts too."""
        C, least = _response(terms, z)[:, :, None], np.inf
        K = -_response(terms, np.exp(1j * doubt.omega))[:, :, None] * np.eye(m)
        if design.mechanics and doubt_gain(doubt, model, K) > MOST_DOUBT:
            return 0.0
        for E in gains:
            if (least := min(least, distance(np.eye(m) + C * (G @ E)))) < GOOD_MARGIN:
                return least
        plants = (Arx(model.equation.a, model.equation.b @ E) for E in gains)
        return least * all(_is_stable(plant, terms) for plant in plants)

    choices = [
        terms * gain * k ** np.array([[1], [2], [0]]) for gain in _SHARES for k in _SHARES**2
    ]
    for each in sorted(choices, key=lambda each: _load_error(G, _response(each, z), model, half)):
        if (found := margin(each)) > GOOD_MARGIN:
            feedforward, by_speed = _feedforward(G, _response(each, z)[:, :, None], run.y, dt)
            clamp = _clamp(design, run, 0 * feedforward if by_speed else feedforward)
            return Pid(each[0], each[1] / dt, each[2] * dt, feedforward, by_speed, found, clamp)
    return "No PID has a safe margin on this robot."


def _clamp(design: Design, run: Trajectory, feedforward: Array) -> Array:
    """The integral may have to undo the feedforward of the reference, and supply any command."""
    largest = np.abs(design.limits.inputs(len(feedforward))).max(axis=0)
    command = np.where(np.isfinite(largest), largest, 2 * np.abs(run.u).max(axis=0))
    return np.asarray(command + np.abs(feedforward * run.y).max(axis=0))


def _load_error(G: Array, C: Array, model: Model, half: Array) -> float:
    response = (
        np.linalg.solve(np.eye(len(half)) + G * C[:, None], G) * half / model.y_scale[:, None]
    )
    return float(np.gradient(_OMEGA) / _OMEGA**2 @ np.sum(np.abs(response) ** 2, axis=(1, 2)))


def _gains(design: Design, y: Array) -> list[Array]:
    """From a command to the model's input: in the middle, and at each end of each output."""
    curves, slopes = design.curves, np.ones(y.shape[1])
    if curves:
        slopes = np.median(curves.slope_near(curves.middle), axis=0)
    frames, poses = design.mechanics or design.schedule, y[[*y.argmin(axis=0), *y.argmax(axis=0)]]
    changes = [np.linalg.inv(frames.at(pose, 0 * pose)[1]) for pose in poses] if frames else []
    return [E * slopes for E in (np.eye(len(slopes)), *changes)]


def _response(terms: Array, z: Array) -> Array:
    """Of columns of (p, i, d) per sample: `(points, columns)`."""
    return np.asarray(np.column_stack([z**0, 1 / (1 - 1 / z), 1 - 1 / z]) @ terms)


def _loop(G: Array, quiet: float, ours: Array) -> Array:
    """The best (p, i, d) of one loop. Each candidate has a gain of 1 at one frequency.

    That is no higher than for `ours`, the design's loop gain, which has passed more checks.
    There 1 + L lags, unless it has turned around -1 on the way down from the highest frequency.
    """
    z = np.exp(1j * _OMEGA)
    at = np.arange(20, max(np.flatnonzero(ours > 1).max(initial=0), 30) + 1)[:, None, None]
    slow, fast = np.geomspace(0.03, 5, 18)[:, None], np.r_[0, np.geomspace(0.1, 5, 14)]
    shapes = np.reshape(np.broadcast_arrays(1, slow * _OMEGA[at], fast / _OMEGA[at]), (3, -1))
    at, L = at.ravel().repeat(slow.size * fast.size), _response(shapes, z) * G[:, None]
    sizes = 1 / (np.abs(L[at, np.arange(len(at))]) + TINY)
    terms, difference = shapes * sizes, 1 + L * sizes
    p, d = terms[0], terms[2]
    noise = np.sqrt((p + d) ** 2 + (p + 2 * d) ** 2 + d**2)  # of the command's change
    kept = np.flatnonzero((np.abs(difference).min(axis=0) > _MARGIN) & (noise < quiet))
    phase = np.unwrap(np.angle(difference[::-1, kept]), axis=0)[::-1]
    crossing = phase[at[kept], np.arange(len(kept))]
    kept = kept[(np.abs(phase[-1]) < np.pi / 2) & (-np.pi / 2 < crossing) & (crossing < 0)]
    weights = np.gradient(_OMEGA) * np.abs(G / (1 - z)) ** 2
    errors = weights @ np.abs(difference[:, kept]) ** -2.0
    return np.asarray(terms[:, kept[errors.argmin()]]) if len(kept) else np.zeros(3)


def _is_stable(plant: Arx, terms: Array) -> bool:
    """The loop obeys (1 - 1/q) A y + B (p (1 - 1/q) + i + d (1 - 1/q)^2) y = 0."""
    (p, i, d), lags, m = terms, plant.lags, plant.inputs
    A, closed = plant.error_taps()[:, :, :m], np.zeros((lags + 3, m, m))
    for k, (own, tap) in enumerate(zip((1, -1, 0), (p + i + d, -p - 2 * d, d), strict=True)):
        closed[k : k + lags + 1] += own * A + plant.b * tap
    return bool(i.all()) and is_stable(Arx(-closed[1:], closed[:, :, :0]).state_space().A)


def _feedforward(G: Array, C: Array, y: Array, dt: float) -> tuple[Array, bool]:
    """The gains that leave the least error on motions at the experiment's pace."""
    slow, m = smoothed(y, STEADY), y.shape[1]
    changes = np.diff(slow, axis=0).std(axis=0) / (slow.std(axis=0) + TINY)
    pace = np.median(changes) / (STEADY // 4)
    weights = np.sqrt(np.gradient(_OMEGA)) / (1 + (_OMEGA / max(pace, _OMEGA[0])) ** 2) ** 1.5
    spread = np.where(np.ptp(y, axis=0) > 0, y.std(axis=0), 1.0)
    S = np.linalg.inv(np.eye(m) + G * C.swapaxes(1, 2)) * weights[:, None, None] / spread[:, None]
    found = []
    for by_speed in (True, False):
        effect = S @ G * ((np.exp(1j * _OMEGA) - 1) / dt if by_speed else _OMEGA**0)[:, None, None]
        gains = (effect.conj() * S).real.sum(axis=(0, 1)) / (np.abs(effect) ** 2).sum(axis=(0, 1))
        gains[gains * C[-1, :, 0].real < 0] = 0.0  # it never works against the feedback
        found.append((np.sum(np.abs((S - effect * gains) * spread) ** 2), gains, by_speed))
    return min(found, key=lambda each: each[0])[1:]
