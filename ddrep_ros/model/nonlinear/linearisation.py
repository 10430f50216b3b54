"""A robot that is not quite linear: what can be taken out of it, and what is left to bear.

What is taken out is one change of the input, from the command u to the w of a linear model:

    curves(slewed(u)) = offset(y, v) + T(y) w.

`slewed` is a driver's own rate limit, and `Curves` are dead bands and thrust curves. The offset
and T come from a `Schedule`, or from an arm's mechanics. What still varies with the pose is
described by local models, which a design has to be robust to.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc

from ...arguments import Array
from ...errors import DdrepError
from ...paper.arx import Arx
from ...runs import Runs, Trajectory
from ..fit import fit
from ..model import Model
from .body import Body
from .drive import LEAST_GAIN, Curves, Schedule
from .drive_fit import fit_curves, fit_schedule, invertible
from .efforts import fit_for
from .mechanics import Mechanics
from .mechanics_fit import WIDTHS, linear_input
from .rigid import RigidMechanics
from .slew import rate_limits, shown_steps, slewed

# Of the held-out one-step error.
_CLEARLY, _BETTER, _NO_WORSE, _NEARLY = 0.95, 0.997, 1.1, 1.25
_MOST_STATES = 150  # N p. Each Riccati equation of the search for weights costs its cube
_SEARCHED = 8000  # samples on which all but the mechanics are looked for
_REGION = 20  # percent of the samples, at one end of an output's range
_CHANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Linearisation:
    """`model` is fitted to `runs`, which have the changed input. `steps` are per sample."""

    runs: list[Trajectory]
    model: Model
    steps: Array
    curves: Curves | None = None
    schedule: Schedule | None = None
    mechanics: Mechanics | RigidMechanics | None = None
    doubt: list[Array] = field(default_factory=list)  # matrices by which the gain may be wrong

    @classmethod
    def plain(cls, runs: list[Trajectory]) -> Linearisation:
        """With the input as it is."""
        return cls(runs, fit(runs), np.full(runs[0].u.shape[1], np.inf))

    @property
    def error(self) -> float:
        """On held-out data, and in the outputs' own units, so that it compares between fits."""
        least = min(self.model.for_control.lag_errors.values(), default=np.inf)
        return least * float(np.exp(np.log(self.model.y_scale).mean()))

    @property
    def sample(self) -> Trajectory:
        return max(self.runs, key=len)[:_SEARCHED]

    def changed(
        self, change: Callable[[Trajectory], Array], bar: float, **parts: Any
    ) -> Linearisation:
        """With these parts too, if the error is then at most `bar` times this one's."""
        runs = [Trajectory(change(r), r.y, r.dt, angles=r.angles) for r in self.runs if len(r) > 2]
        try:
            other = replace(self, runs=runs, model=fit(runs), **parts)
        except DdrepError:
            return self
        return other if other.error <= bar * self.error else self


def linearise(runs: list[Trajectory], body: Body | None) -> Linearisation:
    """Each part is kept only if the linear model then predicts held-out data better.

    Friction can pass for a dead band, and inertia for a schedule. So the mechanics are their rival.
    """
    plain = Linearisation.plain(runs)
    model = plain.model.for_control
    if not model.lag_errors:
        return plain
    if np.isfinite(steps := rate_limits(runs)).any():
        plain = plain.changed(lambda run: slewed(run.u, steps), _CLEARLY, steps=steps)
        plain = replace(plain, steps=shown_steps(runs, plain.steps, plain.model.for_control))
    arm = driven = plain
    if body:
        arm = _with_mechanics(plain, body)
    if arm is plain:
        arm = _with_mechanics(plain, None)
    is_free_arm = len(model.u0) > 2 and not model.settles(len(plain.sample))  # on efforts
    if isinstance(arm.mechanics, RigidMechanics) or (is_free_arm and arm is not plain):
        return _shortened(arm)
    if curves := fit_curves(plain.sample, plain.model.for_control):
        safe = invertible(curves)
        gains = curves.slope_near(safe.middle) / safe.slope_near(safe.middle)
        doubt = [np.diag(each.clip(LEAST_GAIN)) for each in (gains.min(axis=0), gains.max(axis=0))]
        driven = plain.changed(lambda run: curves.effect(run.u), _BETTER, curves=safe, doubt=doubt)
    model = driven.model.for_control
    if schedule := fit_schedule(driven.sample, model):
        change = partial(schedule.linear_input, model=model)
        driven = driven.changed(change, _BETTER, schedule=schedule)
    has_own_terms = driven.curves or (driven.schedule and driven.schedule.slopes.any())
    is_better = has_own_terms and driven.error < min(arm.error, _CLEARLY * plain.error)
    return _shortened(driven if arm is plain or is_better else arm)


def _with_mechanics(plain: Linearisation, body: Body | None) -> Linearisation:
    """They have stood a test of their own on slow motions, which one step ahead hardly shows."""
    fits = filter(None, (fit_for(body)(plain.runs, width) for width in WIDTHS))
    for learned in fits:
        if mechanics := learned.mechanics:
            change = partial(linear_input, mechanics=mechanics)
            doubt = [factor * np.eye(len(mechanics.friction)) for factor in learned.doubt]
            return plain.changed(change, _NO_WORSE, mechanics=mechanics, doubt=doubt)
    return plain


def _shortened(linear: Linearisation) -> Linearisation:
    """With no more lags than a design can be searched on, and with mechanics, the fewest that do.

    What the mechanics miss is slow, and more lags would learn to foretell it. That is integral
    action, and beside the observer's it costs margin and makes a joint with stiction hunt.
    """
    model, errors = linear.model.for_control, linear.model.for_control.lag_errors
    lags = max((n for n in errors if n * len(model.y0) <= _MOST_STATES), default=min(errors))
    if linear.mechanics:
        enough = [n for n, e in errors.items() if n >= 4 and e <= _NEARLY * min(errors.values())]
        lags = min([lags, *enough])
    elif lags >= model.lags:
        return linear
    shorter = fit(linear.runs, min(lags, model.lags)).for_control
    return replace(linear, model=replace(shorter, lag_errors=errors))


def local_gains(runs: Runs, model: Model) -> list[Array]:
    """Matrices E such that, near one end of an output's range, the robot is the model times E.

    They are fitted to the model's errors there, from the fast part of the input. One that chance
    explains is left out, so a linear robot has none.
    """
    run, system, p, m = (
        max(runs, key=len)[:_SEARCHED],
        model.standardised,
        len(model.y0),
        len(model.u0),
    )
    if m > 12 or len(run) < model.lags + 50 * m * m / p:
        return []
    noise = model.noise + np.diag((1e-7 * model.y_scale) ** 2)
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    errors = model.residuals(run) @ whiten.T
    fast = np.diff(run.u, axis=0, prepend=run.u[:1]) / model.u_scale
    taps = (whiten * model.y_scale) @ system.b
    effects = [
        Arx(system.a, taps[:, :, [i]]).forced(fast[:, [j]]) for i in range(m) for j in range(m)
    ]
    rows, pose, found = np.stack(effects, axis=2), run.y[model.lags - 1 : -1], []
    for side in (*pose.T, *-pose.T):
        inside = side >= np.percentile(side, 100 - _REGION)
        table, target = rows[inside].reshape(-1, m * m), errors[inside].ravel()
        change = np.linalg.lstsq(table.T @ table, table.T @ target, rcond=1e-10)[0]
        explained = np.sum((table @ change) ** 2) / max(target.var(), 1.0)
        if chdtrc(m * m, explained / 2) < _CHANCE:
            believed = change.reshape(m, m) * (1 - m * m / explained)
            found.append(np.eye(m) + believed * model.u_scale[:, None] / model.u_scale)
    return found
