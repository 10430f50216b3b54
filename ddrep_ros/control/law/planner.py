"""The planner: drives the fitted model along the reference, and inside the limits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...model.operating_point import equilibria
from ...motion.limits import Limits
from ...specifications import LITTLE, NEGLIGIBLE
from .controller import ControlLaw
from .horizon import Horizon, TightenedConstraints
from .plan_law import Gain, PlanLaw, State, with_last_input
from .tracker import Tracker, extended

_GLANCES = 10  # samples between two searches of the horizon...
_CLEAR = 0.2  # ...while all is this share of half its range away from its limits


class Planner:
    """Everything is a deviation from the operating point. `state.y` is the planned y(t)."""

    def __init__(
        self, model: Model, control: ControlLaw, law: PlanLaw, limits: Limits, is_paced: bool
    ) -> None:
        self._is_paced = is_paced
        self.state, self._law, self._feedforward = State(model.equation), law, control.feedforward
        system = with_last_input(model.equation)
        self._follow = Tracker(system, law.follow, control.Q) if law.follow else None
        self._detuned = [Tracker(system, gain, control.Q) for gain in law.detuned]
        self._horizon = Horizon(model, law, control, limits)
        self.nearest_rest = _nearest_rest(model)
        self._set_point = np.zeros(len(model.y0))
        # Half of that room is for the loop, which may overshoot a change by as much again.
        self.alertness = 2 / (_CLEAR * self._horizon.sizes)
        self._watched = np.zeros(len(self.alertness))
        self._unwatched = 0
        self._detuning = 0  # which detuned tracker drives, counted from 1
        self._sight = self._horizon.length + max((t.depth for t in self._detuned), default=0)
        self.limited = False  # whether a limit shaped the latest step

    def rest_near(self, y: Array, u: Array) -> None:
        """Start anew, from the equilibrium nearest to this sample."""
        self.state.xi = self.state.at_rest @ (self.nearest_rest @ np.concatenate([y, u]))
        self._set_point, self._unwatched, self._detuning = self.state.y, 0, 0

    def set_moving(self, speed: Array) -> None:
        """Let a plan that rests have come to where it is at this speed, through equilibria."""
        y, u = self.state.y, self.state.last_input
        for k in range(len(self.state.xi) // len(y) if speed.any() else 0, 0, -1):
            earlier = self.nearest_rest @ np.concatenate([y - (k - 1) * speed, u])
            self.state.advance(earlier[: len(y)], earlier[len(y) :])

    def command(self, reference: Array, constraints: Callable[[], TightenedConstraints]) -> Array:
        """The planned u(t), for one set-point or for the rows r(t), r(t + 1), ..."""
        follow, xi = self._follow if len(reference) > 1 else None, self.state.xi
        self.limited = False
        if follow:
            gain, self._set_point = follow.gain, self.state.y
            preview_term = follow.preview.dot(self._ahead(reference, follow.depth).ravel())
        else:
            goal = self._horizon.inside(reference[0])
            if self._is_paced:
                if self._detuned and self._samples_for(goal - self.state.y) > 1:
                    return self._travel(goal, constraints())
                goal = self._approach(goal)
            gain, preview_term, reference = self._law.hold, self._feedforward.dot(goal), goal[None]
        u: Array = preview_term - gain.K.dot(xi)

        # While no limit is near, the horizon is searched only now and then, or on a change.
        self._unwatched -= 1
        situation = np.concatenate([reference[-1], u])
        change = (situation - self._watched) * self.alertness
        if self._unwatched > 0 and change.dot(change) < 1:
            return u
        tight, length = constraints(), self._horizon.length
        if self._detuned and len(reference) < self.preview:
            reference = self._continued(reference)
        if follow:
            preview_terms = follow.preview_terms(self._ahead(reference, length + follow.depth - 1))
        else:
            preview_terms = np.tile(preview_term, length)
        # Asking for spare room keeps a stiffer law from taking over with a jolt.
        room = tight.halved() if self._detuning else tight
        violation = self._horizon.violation(gain, xi, preview_terms, room)
        self._watched, self._unwatched = situation, _GLANCES if violation < -_CLEAR else 0
        if violation <= 0:
            self._detuning = 0
            return u
        self.limited = True
        is_slight = follow and not self._detuning and violation < LITTLE
        if self._detuned and not is_slight:
            return self._detuned_command(reference, tight, max(self._detuning - 1, 1))
        return self._best(gain, preview_terms, tight)

    def alert(self) -> None:
        """The robot is far from the plan, so search the horizon at the next sample."""
        self._unwatched = 0

    @property
    def preview(self) -> int:
        return self._horizon.length + (self._follow.depth if self._follow else 0)

    def _ahead(self, reference: Array, samples: int) -> Array:
        """The rows r(t + 1), r(t + 2), ..., held inside the outputs' bounds."""
        return self._horizon.inside(extended(reference, samples + 1)[1:])

    def _continued(self, reference: Array) -> Array:
        """A motion that is no faster than the experiment is trusted to stop short of the bounds."""
        speed = reference[-1] - reference[max(len(reference) - 2, 0)]
        if self._samples_for(speed) > 1:
            return reference
        return np.vstack([reference, self._horizon.coasting(reference[-1], speed, self._sight)])

    def _samples_for(self, way: Array) -> float:
        return float((np.abs(way) / self._law.top_speed).max())

    def _approach(self, goal: Array) -> Array:
        """Move the set-point along a straight line, no faster than the experiment moved."""
        way = goal - self._set_point
        samples = self._samples_for(way)
        self._set_point = self._set_point + way / samples if samples > 1 else goal
        return self._set_point

    def _travel(self, goal: Array, tight: TightenedConstraints) -> Array:
        """Go along the same line by the most detuned tracker, which also sees where it ends."""
        self._set_point, self._unwatched = self.state.y, 0
        way = goal - self._set_point
        done = np.minimum(np.arange(self._sight) / self._samples_for(way), 1.0)
        return self._detuned_command(
            self._set_point + np.outer(done, way), tight, len(self._detuned)
        )

    def _detuned_command(self, reference: Array, tight: TightenedConstraints, first: int) -> Array:
        """By the stiffest tracker from `first` on that meets no limit, at top speed or less."""
        xi, y, before = self.state.xi, self.state.y, self._detuning
        way = np.outer(np.arange(1, self._sight), self._law.top_speed)
        rows = np.clip(self._ahead(reference, len(way)), y - way, y + way)
        for detuning, tracker in enumerate(self._detuned[first - 1 :], first):
            self._detuning = detuning
            preview_terms = tracker.preview_terms(rows[: self._horizon.length + tracker.depth - 1])
            room = tight.halved() if detuning < before else tight
            if self._horizon.violation(tracker.gain, xi, preview_terms, room) <= 0:
                return np.asarray(preview_terms[: len(tight.last)] - tracker.gain.K @ xi)
        return self._best(tracker.gain, preview_terms, tight)

    def _best(self, gain: Gain, preview_terms: Array, tight: TightenedConstraints) -> Array:
        """The nearest plan within the limits. With no solution, aim to stop where the plan is."""
        xi = self.state.xi
        best = self._horizon.best(gain, xi, preview_terms, tight)
        if best is not None:
            return best
        self._set_point = self._horizon.inside(self.state.y)
        if self._detuned:
            gain, preview_term = self._detuned[-1].gain, self._detuned[-1].at_rest @ self._set_point
        else:
            gain, preview_term = self._law.hold, self._feedforward @ self._set_point
        return self._horizon.clipped(preview_term - gain.K @ xi, tight)


def _nearest_rest(model: Model) -> Array:
    """From (y, u) to the equilibrium with the nearest y. Where that leaves a choice, u decides."""
    free = equilibria(model.standardised)[1]
    units = np.r_[model.y_scale, model.u_scale]
    weights = np.r_[np.ones(len(model.y0)), np.full(len(model.u0), NEGLIGIBLE)]
    return np.asarray(
        units[:, None] * free @ np.linalg.pinv(weights[:, None] * free) * weights / units
    )
