"""The whole controller: planner, feedback, observer and limits.

    reference -> planner -- planned y, u --+
                                           v
    measurement -------> feedback on (measured - planned) -> observer -> change of input -> limits

Up to that change it works in the linear model's input. The plan obeys that model, so the
observer, which looks for what does not, never takes the plan for a disturbance.
"""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import MAX_MAGNITUDE, Array, floats, real_array
from ...errors import DdrepError
from ...model.model import Model
from ...model.nonlinear.drive import Curves, Schedule
from ...model.nonlinear.mechanics import Mechanics
from ...model.nonlinear.rigid import RigidMechanics
from ...motion.limits import Limiter, Limits
from ...runs import TURN, Trajectory
from ...specifications import RATE_SHARE
from .controller import ControlLaw
from .horizon import TightenedConstraints
from .input_change import InputChange
from .observer import ObserverLaw
from .plan_law import PlanLaw
from .planner import Planner
from .region import Region
from .regulator import regulator_for
from .windup.hedge import Hedge
from .windup.leash import Leash
from .windup.stiction import Stiction

_TREND = np.array([-2.0, -2.0, 2.5, 2.5])  # from the last errors of prediction to those to come
_SOON = 4.0  # samples over which an innovation is taken to last, when asking if limits are near
_RESTING = 30.0  # samples in which a plan at rest moves by much less than one encoder step


class Offer(NamedTuple):
    """u(t) = command - correction + the reaction to y(t), before limits."""

    command: Array
    correction: Array


class Pilot:
    """`step` is all that a loop needs. The nodes split it into `offer`, `reaction` and `record`.

    `planned` is the y(t) that the plan has, and `planned_rate` its change per second.
    """

    def __init__(
        self,
        model: Model,
        mechanics: Mechanics | RigidMechanics | None,
        control: ControlLaw,
        observer: ObserverLaw | None,
        plan: PlanLaw,
        limits: Limits,
        curves: Curves | None,
        schedule: Schedule | None,
        tracked: Sequence[int],
        *,
        is_paced: bool,
        region: Region | None,
    ) -> None:
        m = len(model.u0)
        self._learned = self.region = region
        self._has_warned = False
        # Stiction is a joint's, with one input and one output. Other robots only drift slowly.
        self._may_stick = is_paced and m == len(model.y0)
        self._change = InputChange(model, curves, mechanics or schedule, limits)
        self._ignored = [i for i in range(len(model.y0)) if tracked and i not in tracked]
        self._model, self._mechanics, self._law = model, mechanics, plan
        self._planner = Planner(model, control, plan, limits, is_paced)
        self._regulator = regulator_for(model, control, observer, plan)
        self._tracking_error = self._regulator.state
        friction = mechanics.friction if mechanics else np.zeros(m)
        self._delay = (
            min(mechanics.delay, 1.0) if mechanics else schedule.delay if schedule else 0.0
        )
        self.leash = Leash(model, plan.top_speed, friction, limits, self._ignored)
        self._stiction = Stiction(model.y_scale)
        self.limit = Limiter(limits, m, model.dt)
        self._hedge = Hedge(model, limits) if np.isfinite(limits.accelerations(m)).any() else None
        # A plan that made room for the feedback would be a second loop, with no margin checked.
        self._plans_alone = (
            is_paced and not plan.prestabilising.any() and np.isinf(limits.rates(m)).all()
        )
        self._chance = 4 * np.sqrt(np.abs(np.diag(model.noise))) * np.linalg.norm(_TREND)
        self._angles = list(model.angles)
        self.reset()

    def reset(self, past: Trajectory | None = None) -> None:
        """Continue from `past`, the run up to now. By default, from rest at the operating point."""
        model = self._model
        if past is not None:
            model.check_past(past, 1)
        y, u = (model.y0, model.u0) if past is None else (past.y[0], past.u[0])
        self._y, self._u, self._earlier_y, self._earlier_u, self._speed = y, u, y, u, 0 * y
        self.limit.record(u.tolist(), u.tolist())
        self._change.move_to(y, self._speed)
        self.input = self._change.linear(u)  # the latest, as the linear model takes it
        self._correction = 0 * u
        self.planned, self._planned_input, self._asked = y, self.input, self.input
        self._driving = self._offered = False
        self._regulator.reset()
        self.leash.reset()
        self._stiction.reset()
        self._innovations = deque([0 * y] * len(_TREND), maxlen=len(_TREND))
        if past is not None:
            self._rest_at(y)
            for y, u in zip(past.y, past.u, strict=True):
                self.record(y, u)

    def __repr__(self) -> str:
        return f"Pilot({self._model!r})"

    @property
    def planned_rate(self) -> Array:
        return np.asarray(self._speed / self._model.dt)

    @property
    def limited(self) -> bool:
        """Whether a limit is holding the plan back."""
        return self._driving and (self._planner.limited or self.leash.is_taut)

    @property
    def disturbance(self) -> Array:
        """The observer's estimate, in the inputs' units."""
        held = self._held_load()
        return np.asarray(self._change.T @ (self._regulator.load if held is None else held))

    @property
    def effort(self) -> Array:
        """What the feedback and the observer added to the latest planned input."""
        return np.asarray(self.input - self._planned_input)

    @property
    def feedforward(self) -> Array:
        """The planned u(t), as a command."""
        return self._change.command(self._planned_input)

    @property
    def expected(self) -> Array:
        """The model's prediction of the next measurement."""
        return np.asarray(self.planned + self._tracking_error.y)

    @property
    def preview(self) -> int:
        """How many rows of a reference it can use."""
        return self._planner.preview

    def holding(self, y: Array, effort: Array) -> Array:
        """The command that keeps the robot at y, given this lasting `effort`."""
        model = self._model
        rest = self._planner.nearest_rest @ np.r_[y - model.y0, self.input - model.u0]
        there = copy(self._change)
        there.move_to(y, 0 * y)
        return there.command(model.u0 + rest[len(y) :] + effort)

    def step(self, y: ArrayLike, reference: ArrayLike | None = None) -> Array:
        """Take y(t) and give u(t).

        `reference` is one set-point, or the rows r(t), r(t + 1), ... as far as they are known.
        Past its last row it goes on at the speed between the last two. Without one, the operating
        point is held. Bad input raises, and changes nothing.
        """
        y = np.array(floats(y, len(self._y), "y"))
        self._plan(reference)
        error = self.error(y)
        innovation = error - self._tracking_error.y
        w = self._asked - self._correction + self._regulator.direct.dot(innovation)
        wanted = self._change.command(w).tolist()
        allowed = self.limit(wanted.copy(), self._u.tolist())
        u = np.array(allowed)
        self._record(y, u, error, innovation, w if allowed == wanted else None)
        return u.copy()

    def offer(self, reference: ArrayLike | None = None) -> Offer:
        """Plan sample t, before y(t) is known."""
        self._plan(reference)
        command = self._change.command(self._asked)
        return Offer(command, command - self._change.command(self._asked - self._correction))

    def _plan(self, reference: ArrayLike | None) -> None:
        if self._learned and not self._driving:
            self.region = self._learned.including(self._y)
        rows, plan = self._rows(reference), self._planner.state
        if not self._driving:
            self._rest_at(self._y)
        y = plan.y
        for i in self._angles:
            rows[:, i] = np.unwrap(np.r_[y[i], rows[:, i]])[1:]
        self._correction = self._regulator.evaluate(self._held_load())
        u = self._planner.command(self.leash.paced(rows, self.preview), self._constraints)
        plan.advance(y, u)
        self.planned, self._planned_input = self._model.y0 + y, self._model.u0 + u
        speed, self._offered = plan.y - y, True
        self._change.move_to(self._y + self._speed, speed + self._delay * (speed - self._speed))
        self._speed, self._asked = speed, self._planned_input + self._regulator.feedback
        if self._hedge:
            self._withhold(self._hedge)

    def _withhold(self, hedge: Hedge) -> None:
        """Move what the limit on acceleration does not let through into the plan."""
        behind = hedge.response.y
        hedge.step(self._change.command(self._asked - self._correction), self._change.linear)
        self.planned, self._speed = self.planned + behind, self._speed + hedge.response.y - behind
        self._planned_input = self._planned_input + hedge.withheld
        self._asked = self._asked + hedge.withheld

    def reaction(self, y: Array) -> Array:
        """What y(t) adds to the offer: the feedback on the part of it that was not foreseen."""
        w, innovation = self._asked - self._correction, self.error(y) - self._tracking_error.y
        answered = w + self._regulator.direct @ innovation
        return np.asarray(self._change.command(answered) - self._change.command(w))

    def record(self, y: Array, u: Array) -> None:
        """Take y(t) and the u(t) that was applied. If no offer came before, another drives."""
        if not self._offered:
            self._speed = 0 * y
            if self._driving:
                self._rest_at(self._y)
                self.leash.reset()
                self._stiction.reset()
            self._change.move_to(y, y - self._y)
            self._correction = self._regulator.evaluate(None)
        self.limit.record(u.tolist(), self._u.tolist())
        error = self.error(y)
        self._record(y, u, error, error - self._tracking_error.y, None)

    def _record(self, y: Array, u: Array, error: Array, innovation: Array, w: Array | None) -> None:
        """`w` is u as the linear model takes it, if that is known already."""
        self._driving, self._offered = self._offered, False
        self.input = self._change.linear(u) if w is None else w
        self._regulator.observe(y, self.input, self.planned if self._angles else None)
        surplus = self.input + self._correction - self._planned_input
        self._innovations.append(innovation)
        self._regulator.record(error, surplus, innovation)
        self._y, self._u, self._earlier_y, self._earlier_u = y, u, self._y, self._u
        strain = np.concatenate([error + _SOON * innovation, surplus]) * self._planner.alertness
        if strain.dot(strain) > 1:
            self._planner.alert()
        if self._driving:
            effort = self._asked - self._correction - self._planned_input
            if not self.leash.is_slack(error, effort):
                self._check_leash(error, effort)
            if self._may_stick:
                self._stiction.record(error, self._speed, self._correction)

    def _check_leash(self, error: Array, effort: Array) -> None:
        is_free = not self._planner.limited  # at a limit, the plan may dodge
        overloaded = bool(self._mechanics) and self.limit.is_reached(self._u, self._earlier_u)
        motion = self._y - self._model.y0, error, self._speed * is_free
        effort = effort * bool(is_free or self._mechanics)
        if self.leash.record(*motion, effort, self._correction, overloaded):
            self._let_go()

    def _let_go(self) -> None:
        """Plan anew from the robot, and forget all that was built up against what holds it.

        Outputs that still move are braked by the plan. The feedback would do it with a jolt.
        """
        moved = self.error(self._y) - self.error(self._earlier_y)
        self._correction, self._speed = self.leash.disturbance, self.leash.clear_of_noise(moved)
        self.input = self._planned_input - self._correction
        self._rest_at(self._y)
        self._planner.set_moving(self._speed)
        self._regulator.clear()

    def _held_load(self) -> Array | None:
        """In place of the estimate, while that would wind up."""
        return self.leash.disturbance if self.leash.is_pausing else self._stiction.estimate

    def _rows(self, reference: ArrayLike | None) -> Array:
        y0 = self._model.y0
        rows = real_array(y0 if reference is None else reference, "reference")
        if rows.ndim < 2:
            rows = rows.reshape(-1, 1) if len(y0) == 1 else rows.reshape(1, -1)
        if rows.ndim > 2 or rows.shape[1] != len(y0) or not len(rows):
            raise DdrepError(
                f"reference has shape {rows.shape}. Give {len(y0)} value(s), one per "
                "output, or rows of them."
            )
        rows -= y0
        if not np.vdot(rows, rows) < MAX_MAGNITUDE:
            raise DdrepError("reference is not finite. Give finite numbers, not NaN or infinity.")
        if self._ignored:
            rows[:, self._ignored] = 0.0
        if self.region and not self.region.holds(rows + y0):
            if not self._has_warned:
                logging.getLogger("ddrep_ros").warning(self.region.objection(rows + y0))
            rows, self._has_warned = rows.clip(self.region.low - y0, self.region.high - y0), True
        return rows

    def _rest_at(self, y: Array) -> None:
        """Let the plan rest where the robot is. The past tracking errors then count from there.

        Tracking errors obey the model only if the plan does, so it rests while another drives, too.
        """
        model, plan = self._model, self._planner.state
        before = np.concatenate([self.planned, self._planned_input])
        y, u = self.planned + self.error(y), self.input + self._correction
        self._planner.rest_near(y - model.y0, u - model.u0)
        if self._hedge:
            self._hedge.enter(self._u, self._earlier_u)
        self.planned, self._planned_input = model.y0 + plan.y, model.u0 + plan.last_input
        shift = before - np.concatenate([self.planned, self._planned_input])
        self._regulator.shift(shift)

    def error(self, y: Array) -> Array:
        """The tracking error. A plan at rest is met within a step or so of the encoder.

        Otherwise the observer would wind up against stiction for the last count, and hunt.
        """
        error: Array = y - self.planned
        for i in self._angles:
            error[i] -= TURN * round(error[i] / TURN)
        error[np.hypot(error, _RESTING * self._speed) < self._law.quantum] = 0.0
        return error

    def _constraints(self) -> TightenedConstraints:
        """The limits in terms of the linear model's input, as seen from the last command."""
        change, u0, xi = self._change, self._model.u0, self._tracking_error.xi
        step = change.step(self._u)
        if self._law.detuned:
            # The plan has its share of the rates. Its room counts from its own command, since a
            # clipped feedback would push it away.
            now, step = self._planner.state.last_input, RATE_SHARE * step
            low, high = now + change.room(change.command(u0 + now - self._correction))
            return TightenedConstraints(xi, 0 * self._y, None, now, low, high, step)
        now = self.input - u0 + self._correction
        low, high = now + change.room(self._u)
        trend = _TREND @ np.array(self._innovations)
        bias = trend - np.minimum(np.maximum(trend, -self._chance), self._chance)
        if self._plans_alone and not self._hedge:
            return TightenedConstraints(xi, bias, None, now, low, high, step)
        if self._hedge:
            now = now - self._hedge.withheld
        return TightenedConstraints(xi, bias, self._regulator.feedback, now, low, high, step)
