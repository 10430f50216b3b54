"""Learning an arm's links and its `Gears` from the motors' positions and efforts.

    effort = scale load + rotor motor'' + friction

The motors' own terms are projected out, and only a joint that slides counts, as its friction is
then known. The rest is found by Gauss-Newton steps on the simulated load, from the rigid arm and
the best of some first modes. Held-out data then say which compliances to keep.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arguments import TINY, Array
from ...progress import PROGRESS
from ...specifications import STEADY
from ..ridge import NOTABLY_LESS, Ridge
from .body import Body
from .elastic import Gears, Ringing, sharp_motion
from .links_fit import bases, fit_links, link_columns
from .mechanics import Features
from .regressors import MOTOR_TERMS, ROTOR, STRETCHES, motor_terms, sliding, smooth
from .rigid import Links

_MODES = np.geomspace(0.1, 1.6, 13)  # radians per sample
_CRITICAL = 0.1, 0.3  # shares of critical damping: to start from; and beyond it, play and no spring
_STEPS, _HALVINGS, _SETTLED = 12, 4, 0.998
_CLEARLY = 0.9  # of one joint's held-out error
_WIDTH = 1.0  # samples of smoothing


@dataclass(frozen=True, eq=False)
class _Guess:
    """`change` has the links' parameters, and the logarithms of c and b, from where they began."""

    change: Array
    links: Links
    gears: Gears
    ringing: Ringing
    x: Array
    errors: Array  # of the efforts


def fit_elastic(
    body: Body, dt: float, features: Features, y: Array, efforts: Array
) -> tuple[Links, Gears]:
    """A joint's compliance is 0 unless the data bear it out."""
    problem = _Problem(body, dt, features, y, efforts)
    return _with_encoders_on_motors(problem, y) or _with_encoders_on_links(problem, y)


def _with_encoders_on_links(problem: _Problem, y: Array) -> tuple[Links, Gears]:
    """The twist shows as an effort of rotor c load''. That and the links are fitted in turn."""
    links, compliance = problem.rigid.links, 0 * y[0]
    for _ in range(_STEPS // 2):
        load = links.torques(*sharp_motion(y))
        motors = y + compliance * smooth(load)
        rotor, lead = problem.rotors(motors, load * links.scale)
        compliance = np.where(rotor > 0, lead * links.scale / (rotor + TINY), 0.0).clip(0)
        links = problem.fitted_links(motors, lead * (compliance > 0))
    return links, Gears(compliance, 0 * compliance, encoders_on_links=True)


def _with_encoders_on_motors(problem: _Problem, y: Array) -> tuple[Links, Gears] | None:
    guess = problem.first_guess()
    for _ in range(_STEPS):
        PROGRESS.info("Fitting the gears")
        spread = guess.errors.std(axis=0) + TINY
        rows = (problem.slopes(guess) / spread[:, None]).reshape(guess.errors.size, -1)
        # STEADY rows tell as much as one, and a change of 1 is as likely as an error of 1.
        matrix = rows.T @ rows + STEADY * np.eye(rows.shape[1])
        target = rows.T @ (guess.errors / spread).ravel() - STEADY * guess.change
        step = np.linalg.solve(matrix, target)
        step /= max(np.abs(step[-2 * y.shape[1] :]).max(), 1.0)
        tried = (problem.guess(guess.change + step / 2**k) for k in range(_HALVINGS))
        before, guess = guess, next((g for g in tried if _cost(g) < _cost(guess)), guess)
        if _cost(guess) > _SETTLED * _cost(before):
            break
    n = y.shape[1]
    is_kept = _borne_out(rows, (before.errors / spread).ravel(), n)
    inertia = guess.links.inertias(y[:1])[0]
    gears = guess.gears.warped(inertia, back=True)
    rings = gears.damping[is_kept].max(initial=0.0) * gears.first_mode(inertia) / 2 < _CRITICAL[1]
    if not (is_kept.any() and rings and _cost(guess) < NOTABLY_LESS * _cost(problem.rigid)):
        return None
    return guess.links, replace(gears, compliance=gears.compliance * is_kept)


def _cost(guess: _Guess) -> float:
    """The errors' geometric mean, with the price of the change."""
    price = STEADY * guess.change @ guess.change / guess.errors.size / 2
    return float(np.exp(np.log(guess.errors.std(axis=0) + TINY).mean() + price))


def _borne_out(rows: Array, errors: Array, joints: int) -> Array:
    """To first order, a joint's slope for log c is all that its compliance explains."""
    effects = rows[:, -2 * joints : -joints]
    groups = np.r_[np.zeros(rows.shape[1] - 2 * joints, int), 1 : joints + 1]
    ridge = Ridge(rows[:, :-joints], errors + effects.sum(axis=1), groups, STRETCHES)
    ridge.choose(1 - (1 - NOTABLY_LESS) / joints, always=[0])
    return np.asarray(np.abs(ridge.weights()[-joints:, 0] - 1) < 0.5)


class _Problem:
    def __init__(self, body: Body, dt: float, features: Features, y: Array, efforts: Array) -> None:
        self._motion, self._slides = sharp_motion(y), sliding(features, y)
        self._body, self._dt, self._features, self._efforts = body, dt, features, efforts
        self._columns = link_columns(body, dt, *self._motion)
        self._links, self._bases = self.fitted_links(y, 0 * y[0]), bases(body)
        self._own = np.linalg.qr(self._motor_terms(y).swapaxes(0, 1))[0]
        self._unchanged = np.zeros(self._columns.shape[2] + 2 * y.shape[1])
        self._gears = Gears(0 * y[0], 0 * y[0])
        self.rigid = self.guess(self._unchanged)

    def fitted_links(self, motors: Array, lead: Array) -> Links:
        """For efforts of (1 + lead s^2) load, with links that move as the encoders do."""
        columns = self._filtered(self._columns + lead[:, None] * sharp_motion(self._columns)[2])
        efforts = self._filtered(self._efforts[..., None])[..., 0]
        parts = (each.swapaxes(0, 1) for each in (columns, self._motor_terms(motors), efforts))
        return fit_links(self._body, self._dt, zip(*parts, strict=True))

    def rotors(self, motors: Array, load: Array) -> tuple[Array, Array]:
        """Each rotor's inertia, and the weight of load'' if held-out data bear that out."""
        known = np.stack([*sharp_motion(load)[1:], self._efforts - load], axis=2)
        tables = np.concatenate([self._motor_terms(motors), self._filtered(known)], axis=2)
        groups, weights = np.r_[np.zeros(MOTOR_TERMS + 1, int), 1], []
        for table in tables.swapaxes(0, 1):
            ridge = Ridge(table[:, :-1], table[:, -1], groups, STRETCHES)
            ridge.choose(_CLEARLY, always=[0])
            weights.append(ridge.weights()[[ROTOR, -1], 0])
        rotor, lead = np.transpose(weights)
        return rotor, lead

    def first_guess(self) -> _Guess:
        """A gear is about as stiff as its joint is strong, which its efforts show."""
        inertia = self._links.inertias(self._motion[0][:1])[0]
        shape = Gears(
            np.abs(self._links.scale) / (self._efforts.std(axis=0) + TINY), self._gears.damping
        )

        def tried(omega: float) -> float:
            compliance = shape.compliance * (shape.first_mode(inertia) / omega) ** 2
            self._gears = Gears(compliance, shape.damping + 2 * _CRITICAL[0] / omega)
            return _cost(self.guess(self._unchanged))

        tried(min(_MODES, key=tried))
        return self.guess(self._unchanged)

    def guess(self, change: Array) -> _Guess:
        n, links = len(self._gears.damping), self._links
        parts = zip(self._bases, np.split(change[: -2 * n], [self._bases[0].shape[1]]), strict=True)
        moving, weight = ((basis @ part).reshape(-1, 10) for basis, part in parts)
        links = replace(links, moving=links.moving + moving, weight=links.weight + weight)
        softer, slower = np.exp(change[-2 * n :]).reshape(2, n)
        gears = Gears(self._gears.compliance * softer, self._gears.damping * slower)
        ringing = Ringing(gears, links.inertias(self._motion[0]))
        x = ringing.response(links.torques(*self._motion)[..., None])
        errors = self._projected(self._efforts[..., None] - self._as_efforts(gears, x))
        return _Guess(change, links, gears, ringing, x[..., 0], errors[..., 0])

    def slopes(self, guess: _Guess) -> Array:
        """Of the predicted efforts, by each entry of the change: `(rows, joints, entries)`."""
        (y, v, a), gears, links = self._motion, guess.gears, guess.links
        _, rate, bend = sharp_motion(guess.x)
        twisting, drag = (
            gears.compliance * bend,
            np.eye(y.shape[1]) * (gears.damping * rate)[:, None],
        )
        by_links = link_columns(links.body, links.dt, y, v, a - twisting)
        forcing = np.concatenate([by_links, -links.inertias(y) * twisting[:, None], -drag], axis=2)
        slopes = self._as_efforts(gears, guess.ringing.response(forcing))
        slopes[:, :, -y.shape[1] :] += links.scale[:, None] * drag
        return self._projected(slopes)

    def _motor_terms(self, motors: Array) -> Array:
        return self._filtered(motor_terms(self._features, self._motion[0], motors, self._efforts))

    def _as_efforts(self, gears: Gears, x: Array) -> Array:
        load = x + gears.damping[:, None] * np.gradient(x, axis=0)
        return np.asarray(self._links.scale[:, None] * load)

    def _filtered(self, columns: Array) -> Array:
        """Of `(rows, joints, columns)`."""
        return smooth(columns * self._slides[..., None], _WIDTH)

    def _projected(self, columns: Array) -> Array:
        filtered = self._filtered(columns).swapaxes(0, 1)
        left = filtered - self._own @ (self._own.swapaxes(1, 2) @ filtered)
        return np.asarray(left.swapaxes(0, 1))
