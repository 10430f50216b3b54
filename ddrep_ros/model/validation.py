"""Evidence about a model: its fit on unseen data, and how much it moves with the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import fdtrc

from ..arguments import TINY, Array
from ..errors import DdrepError
from ..paper.arx import Arx
from ..runs import Runs, window_count, windows_between
from .fit import fit, simulated_from_rest
from .model import SETTLED, Model
from .operating_point import constrained, integrators
from .regression import Regression, Scaling, Structure, gram, rows
from .selection import LADDER
from .step_response import steps_in

_FITTED = 0.7
_WINDOWS_PER_WEIGHT = 10  # the usual rule for a regression without a ridge
_SKILL_AHEAD = 10  # samples: about as far as feedback has to see
_MOST_BLIND = 20_000  # samples of a run that the blind predictor is fitted to
_CHANCE = 1e-5  # of taking noise for a response
_BLOCK = 25  # residuals that are resampled together, which keeps their correlation


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The last 30% of the data, and what a model of the first 70% makes of it."""

    measured: Array
    predicted: Array
    horizon: int | None  # samples ahead, or None for free simulation
    skills: list[float] | None = None  # by default the scores, which have the mean as their rival
    seen: bool = False  # for a step test, which has no data to spare: it is all of them

    @property
    def kind(self) -> str:
        if self.seen:
            return "free simulation of the fitted data"
        return f"{self.horizon}-step prediction" if self.horizon else "free simulation"

    @property
    def scores(self) -> list[float]:
        """100 (1 - |y - prediction| / |y - mean y|) for each output, and no lower than -999."""
        return _scores(self.measured - self.predicted, self.measured - self.measured.mean(axis=0))

    @property
    def skill(self) -> list[float]:
        """In percent: how much of the error of a predictor without the inputs they remove."""
        return self.skills or self.scores


def _scores(errors: Array, rival: Array) -> list[float]:
    with np.errstate(all="ignore"):
        ratio = np.linalg.norm(errors, axis=0) / np.linalg.norm(rival, axis=0)
    return [float(score) for score in np.fmax(100 * (1 - ratio), -999.0)]


def held_out(runs: Runs, lags: int | None, model: Model, direct: bool = False) -> HeldOut:
    """Repeat the whole fit, choices included, on the first 70%, and predict the rest.

    A plant that is unstable, or too slow to settle within the data, is predicted k steps ahead:
    for as long as its fastest-growing mode takes to grow e-fold, from 5 to 25 samples, and at
    most half of what is held out.
    """
    if steps_in(runs):
        return HeldOut(*simulated_from_rest(model, runs), None, seen=True)
    fitted = windows_between(runs, model.lags, 0, _FITTED)
    try:
        early = fit(fitted, lags, model.method, direct)
    except DdrepError as error:
        raise type(error)(
            f"In the first 70% of the data, fitted to test the rest: {error}"
        ) from None
    late = windows_between(runs, model.lags, _FITTED, 1)
    growth = np.log(max(np.abs(m.poles()).max() for m in (model, early, early.for_control)) + 1e-12)
    horizon = None
    if growth > -SETTLED / window_count(late, model.lags):
        horizon, early = int(np.clip(1 / max(growth, 1e-9), 5, 25)), early.for_control
        horizon = max(min(horizon, (max(map(len, late)) - early.lags) // 2), 1)
    result = predicted_by(early, late, horizon)
    if horizon is None:
        return result
    late, near = (
        [run for run in late if len(run) >= early.lags + horizon],
        min(horizon, _SKILL_AHEAD),
    )
    ours = np.vstack([_errors_ahead(early, early.residuals(run), near) for run in late])
    return replace(result, skills=_scores(ours, _blind_errors(fitted, late, early.lags, near)))


def predicted_by(model: Model, runs: Runs, horizon: int | None) -> HeldOut:
    """Runs that the model has not seen: so many samples ahead, or in free simulation."""
    model = model.for_control if horizon else model
    skip = model.lags + (horizon or 1) - 1
    runs = [run for run in runs if len(run) > skip]
    if window_count(runs, skip) < 5:
        raise DdrepError("Too few samples are left to test the model on. Record for longer.")
    measured = np.vstack([run.y[skip:] for run in runs])
    if horizon is None:
        predicted = [model.simulate(run.u[skip:], run[:skip]) for run in runs]
        return HeldOut(measured, np.vstack(predicted), None)
    errors = np.vstack([_errors_ahead(model, model.residuals(run), horizon) for run in runs])
    return HeldOut(measured, measured - errors, horizon)


def _blind_errors(fitted: Runs, late: Runs, lags: int, horizon: int) -> Array:
    """Of each output, predicted from its own past. A smooth motion foretells itself that way."""

    def windows(runs: Runs, i: int) -> tuple[Array, Array]:
        """The pasts with a constant, and what followed."""
        whole = [run.y[:, i] for run in runs if len(run) >= lags + horizon]
        rows = np.vstack([sliding_window_view(y, lags + horizon) for y in whole])
        return np.column_stack([np.ones(len(rows)), rows[:, :lags]]), rows[:, -1]

    columns = []
    for i in range(late[0].y.shape[1]):
        past, future = windows([run[:_MOST_BLIND] for run in fitted], i)
        weights, (past, future) = np.linalg.lstsq(past, future, rcond=None)[0], windows(late, i)
        columns.append(future - past @ weights)
    return np.column_stack(columns)


def _errors_ahead(model: Model, residuals: Array, horizon: int) -> Array:
    """A k-step error is the last k one-step errors, passed through 1 / A."""
    p = len(model.y0)
    b = np.zeros((model.lags + 1, p, p))
    b[0] = np.eye(p)
    taps = Arx(model.equation.a, b).impulse(horizon)
    return Arx(np.zeros((horizon - 1, p, p)), taps).forced(residuals)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Models refitted on resampled data, and the singular values of the standardised data."""

    refits: list[Arx]
    singular_values: Array


def resample(runs: Runs, model: Model, count: int = 24) -> Uncertainty:
    """The wild bootstrap: flip the residuals' signs at random, a block at a time, and refit.

    The refit is the joint one, and its change is added to the model. It has no ridge: that is a
    belief, and would hide what the data leave open, such as a pole that feedback had covered.
    """
    rng, scaling, lags = np.random.default_rng(0), Scaling.of(runs), model.lags
    regression = Regression.of(runs, Structure(lags), scaling)
    n, p = regression.regressors, scaling.outputs
    pull = np.zeros((n, count * p))
    for block in scaling.standardised(runs, lags):
        table = rows(block, lags, p)
        errors = table[:, -p:] - table[:, :n] @ regression.coefficients
        signs = rng.choice([-1.0, 1.0], (len(table) // _BLOCK + 1, count, 1)).repeat(_BLOCK, axis=0)
        pull += table[:, :n].T @ (signs[: len(table)] * errors[:, None]).reshape(len(table), -1)
    pull *= np.sqrt(regression.windows / max(regression.windows - n, 1))
    refits = []
    changes = regression.inverse @ (regression.inverse.T @ pull)
    changes = constrained(regression, changes, integrators(model.standardised), 0.0)
    for change in np.hsplit(changes, count):
        step = regression.unpack(change)[0].scaled(scaling.scale[:p], scaling.scale[p:])
        refits.append(Arx(model.equation.a + step.a, model.equation.b + step.b))
    return Uncertainty(refits, np.linalg.svd(regression.factor[1:, 1:], compute_uv=False))


def longest_fit(runs: Runs, model: Model) -> Arx | None:
    """The plain fit with as many lags as the runs bear, or None if the model has as many.

    Feedback that all but cancels an unstable pole gives the best predictor a long memory. Cutting
    that off costs hardly any fit, but it moves the pole, and resampling does not show a bias.
    """
    scaling = Scaling.of(runs)
    most = window_count(runs, LADDER[-1]) / (_WINDOWS_PER_WEIGHT * len(scaling.mean))
    lags = max((n for n in LADDER if n <= most), default=0)
    if lags <= model.lags:
        return None
    regression, p = Regression.of(runs, Structure(lags), scaling), scaling.outputs
    equation = regression.unpack(regression.coefficients)[0]
    return equation.scaled(scaling.scale[:p], scaling.scale[p:])


def response_to_spread(model: Model, refits: list[Arx]) -> Array:
    """For each output: the size of its impulse response over that of its scatter.

    A response that is only fitted noise scores about 1.
    """
    length = 2 * model.lags + 10
    fade = max(np.abs(model.poles()).max(), 1.0) ** -np.arange(length)
    weights = fade[:, None, None] * model.u_scale / model.y_scale[:, None]
    impulse = model.equation.impulse(length)
    signal = (weights * impulse) ** 2
    scatter = np.mean([(weights * (r.impulse(length) - impulse)) ** 2 for r in refits], axis=0)
    # The best leading stretch, so that a short response is not drowned by a long, noisy tail.
    signals, scatters = signal.sum(axis=2).cumsum(axis=0), scatter.sum(axis=2).cumsum(axis=0)
    return np.asarray(np.sqrt(signals[4:] / (scatters[4:] + 1e-24)).max(axis=0))


class Causality:
    """Granger's test and its kin: what one signal's past adds to the prediction of another."""

    def __init__(self, runs: Runs, lags: int) -> None:
        scaling = Scaling.of(runs)
        self._gram = gram(runs, lags, scaling)
        size, c, p = len(self._gram), len(scaling.mean), scaling.outputs
        self._gram += 1e-13 * self._gram[0, 0] * np.eye(size)
        past = np.arange(1, size - c).reshape(lags, c)
        self._past_y, self._past_u = past[:, :p], past[:, p:]
        self._u, self._y = np.arange(size - c, size - p), np.arange(size - p, size)

    def free_share(self) -> Array:
        """For each input: what the outputs leave of the part that its own past does not explain.

        Near zero, the input is pure feedback, and the data show the controller, not the plant.
        """
        left = self._left(self._u, self._past_u, self._past_y, self._y)
        return np.asarray(np.sqrt(left / self._left(self._u, self._past_u)))

    def responds(self, output: int) -> bool:
        """Whether the inputs help to predict an output, beyond its own past."""
        return self._helps(self._y[[output]], self._past_u, self._past_y[:, output])

    def acts(self, index: int) -> bool:
        """Whether an input helps to predict any output, beyond all other signals."""
        others = np.delete(self._past_u, index, axis=1)
        return self._helps(self._y, self._past_u[:, index], self._past_y, others)

    def _helps(self, targets: Array, extra: Array, *known: Array) -> bool:
        spare = self._gram[0, 0] - 1 - extra.size - sum(columns.size for columns in known)
        gain = self._left(targets, *known) / self._left(targets, extra, *known) - 1
        return bool(
            spare > 0 and fdtrc(extra.size, spare, gain.max() * spare / extra.size) < _CHANCE
        )

    def _left(self, targets: Array, *regressors: Array) -> Array:
        """The sum of squares that the regressors leave in each target."""
        columns = np.concatenate([[0], *map(np.ravel, regressors)]).astype(int)
        cross = self._gram[np.ix_(columns, targets)]
        explained = cross * np.linalg.solve(self._gram[np.ix_(columns, columns)], cross)
        return np.asarray(np.abs(self._gram[targets, targets] - explained.sum(axis=0)) + TINY)
