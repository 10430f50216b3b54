"""The planner: drives the fitted model along the reference, and inside the limits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import Array
from ..model.arx import StateSpace
from ..model.model import Model
from ..model.operating_point import equilibria
from ..signals.limits import Limits
from .controller import ControlLaw
from .horizon import Horizon, Surroundings
from .plan_law import Gain, PlanLaw, State, with_last_input
from .program import is_available

_MOST_PREVIEW = 300  # samples
_FADED = 1e-4  # of the largest preview gain
_GLANCES = 10  # samples between two searches of the horizon...
_CLEAR = 0.2  # ...while all is this share of half its range away from its limits


class Planner:
    """Everything is a deviation from the operating point. `state.y` is the planned y(t)."""

    def __init__(self, model: Model, control: ControlLaw, law: PlanLaw, limits: Limits) -> None:
        self.state, self._law, self._feedforward = State(model.equation), law, control.feedforward
        system = with_last_input(model.equation)
        self._preview = preview_gains(system, law.follow, control.Q) if law.follow else None
        self._horizon = Horizon(model, law, control.Q, limits)
        self.nearest_rest = _nearest_rest(model)
        self._set_point = np.zeros(len(model.y0))
        self.alertness = 1 / (_CLEAR * self._horizon.sizes)
        self._watched = np.zeros(len(self.alertness))
        self._unwatched = 0
        self.limited = False  # whether a limit shaped the latest step

    def rest_near(self, y: Array, u: Array) -> None:
        """Start anew, from the equilibrium nearest to this sample."""
        self.state.xi = self.state.at_rest @ (self.nearest_rest @ np.concatenate([y, u]))
        self._set_point, self._unwatched = self.state.y, 0

    def command(self, reference: Array, surroundings: Callable[[], Surroundings]) -> Array:
        """The planned u(t), for one set-point or for the rows r(t), r(t + 1), ..."""
        law, xi = self._law, self.state.xi
        if len(reference) > 1 and law.follow and self._preview is not None:
            gain, self._set_point = law.follow, self.state.y
            pull = self._preview.dot(self._ahead(reference, self._depth))
        else:
            gain, reference = law.hold, self._approach(self._horizon.inside(reference[0]))[None]
            pull = self._feedforward.dot(reference[0])
        u: Array = pull - gain.K.dot(xi)

        # While no limit is near, the horizon is searched only now and then, or on a change.
        self._unwatched, self.limited = self._unwatched - 1, False
        situation = np.concatenate([reference[-1], u])
        change = (situation - self._watched) * self.alertness
        if self._unwatched > 0 and change.dot(change) < 1:
            return u
        pulls, around = self._pulls(reference, pull), surroundings()
        crowding = self._horizon.crowding(gain, xi, pulls, around)
        self._watched, self._unwatched = situation, _GLANCES if crowding < -_CLEAR else 0
        if crowding <= 0:
            return u
        self.limited = True
        if not is_available():
            return self._horizon.clipped(u, around)
        best = self._horizon.best(gain, xi, pulls, around)
        return self._braking(around) if best is None else best

    def alert(self) -> None:
        """The robot is far from the plan, so search the horizon at the next sample."""
        self._unwatched = 0

    @property
    def preview(self) -> int:
        return self._depth + self._horizon.length

    @property
    def _depth(self) -> int:
        return 0 if self._preview is None else self._preview.shape[1] // len(self._set_point)

    def _ahead(self, reference: Array, samples: int) -> Array:
        """r(t + 1), r(t + 2), ... in one row, held inside the outputs' bounds."""
        return self._horizon.inside(extended(reference, samples + 1)[1:]).ravel()

    def _approach(self, set_point: Array) -> Array:
        """Move the set-point along a straight line, no faster than the experiment moved."""
        if self._law.top_speed is None:
            return set_point
        way = set_point - self._set_point
        samples = (np.abs(way) / self._law.top_speed).max()
        self._set_point = self._set_point + way / max(samples, 1.0)
        return self._set_point

    def _pulls(self, reference: Array, now: Array) -> Array:
        """The term f of u = -K xi + f, at each sample of the horizon."""
        length, p = self._horizon.length, len(self._set_point)
        if len(reference) == 1 or self._preview is None:
            return np.tile(now, length)
        rows = self._ahead(reference, length + self._depth - 1)
        ahead = sliding_window_view(rows, self._depth * p)[::p]
        return np.asarray(np.ascontiguousarray(ahead) @ self._preview.T).ravel()

    def _braking(self, around: Surroundings) -> Array:
        """With no solution, aim to stop where the plan now is."""
        self._set_point = self._horizon.inside(self.state.y)
        u = self._feedforward @ self._set_point - self._law.hold.K @ self.state.xi
        return self._horizon.clipped(u, around)


def extended(reference: Array, rows: int) -> Array:
    """The first rows of a reference, which goes on at the speed between its last two."""
    if len(reference) >= rows:
        return reference[:rows]
    beyond = np.arange(1, rows - len(reference) + 1)[:, None] * (reference[-1] - reference[-2])
    return np.concatenate([reference, reference[-1] + beyond])


def preview_gains(system: StateSpace, gain: Gain, Q: Array) -> Array:
    """[F_1, F_2, ...] of the LQ tracker u = -K xi + sum of F_k r(t + k).

    F_k = H^-1 B' (A - BK)'^(k - 1) C' Q. Once they have faded, the rest are folded into the last
    two, in the way that is exact for a reference that goes on in a straight line.
    """
    A, B, C, _ = system
    closed, out = (A - B @ gain.K).T, np.linalg.solve(gain.H, B.T)
    costate, gains, peak = C.T @ Q, list[Array](), np.zeros((B.shape[1], len(C)))
    faint = 0
    while len(gains) < _MOST_PREVIEW and faint < 5:
        gains.append(out @ costate)
        peak, costate = np.maximum(peak, np.abs(gains[-1])), closed @ costate
        faint = faint + 1 if peak.any() and _share(gains[-1], peak) < _FADED else 0
    resolvent = np.linalg.inv(np.eye(len(A)) - closed)
    rest = resolvent @ costate
    lever = out @ resolvent @ rest
    gains[-1] = gains[-1] + out @ rest + lever
    gains[-2] = gains[-2] - lever
    return np.hstack(gains)


def _share(gain: Array, peak: Array) -> float:
    """Each entry over its own peak, on average. No unit enters it."""
    return float(np.mean(np.abs(gain) / np.maximum(peak, 1e-300)))


def _nearest_rest(model: Model) -> Array:
    """From (y, u) to the equilibrium with the nearest y. Where that leaves a choice, u decides."""
    free = equilibria(model.standardised)[1]
    units = np.r_[model.y_scale, model.u_scale]
    weights = np.r_[np.ones(len(model.y0)), np.full(len(model.u0), 1e-6)]
    return np.asarray(
        units[:, None] * free @ np.linalg.pinv(weights[:, None] * free) * weights / units
    )
