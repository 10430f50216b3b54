"""The feedback on the tracking error, and the estimate of the load, as a pilot runs them.

The command is the plan's, plus `feedback` and `direct` times the innovation, less the `load`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arguments import Array
from ...model.model import Model
from ...motion.limits import Limits
from ...paper.arx import Arx
from .controller import ControlLaw
from .observer import KalmanGains, Observer, ObserverLaw
from .plan_law import PlanLaw, State
from .window import Window


class Regulator:
    """The paper's LQR, and its observer if there is one. `state` is that of the tracking error."""

    def __init__(
        self, model: Model, control: ControlLaw, direct: Array, observer: ObserverLaw | None
    ) -> None:
        self.state, self.direct, self.feedback = State(model.equation), direct, 0 * model.u0
        self._window = Window(control.feedback, replace(model, y0=0 * model.y0, u0=0 * model.u0))
        self._observer = Observer(model, observer, Limits()) if observer else None

    @property
    def load(self) -> Array:
        return self._observer.estimate if self._observer else 0 * self.feedback

    def reset(self) -> None:
        self.clear()
        if self._observer:
            self._observer.reset()

    def clear(self) -> None:
        """The robot is on the plan, and has been."""
        self._window.clear()
        self.state.xi[:] = 0.0

    def shift(self, change: Array) -> None:
        """Add a constant to every past error of (y, u), since the plan has moved."""
        self._window.shift(change)
        self.state.xi += self.state.at_rest @ change

    def evaluate(self, held: Array | None) -> Array:
        """Before y(t). Gives the load to cancel: the estimate, unless one is `held`."""
        self._window.evaluate()
        self.feedback = self._window.z[: len(self.feedback)].copy()
        return self.load if held is None else held

    def observe(self, y: Array, w: Array, near: Array | None) -> None:
        """Take y(t) and the model's input w(t) as they were, for `Observer.record`."""
        if self._observer:
            self._observer.record(y, w, near=near)

    def record(self, error: Array, surplus: Array, innovation: Array) -> None:
        """Take by how much y(t), and w(t) with the load, exceeded the plan's."""
        self.state.advance(error, surplus)
        self._window.record(error, surplus)


class KalmanRegulator:
    """One Kalman filter for the state xi and the load d, and one LQ law on both.

        u(t) = -K xi(t) + M e(t) - d(t),       e(t) = y(t) - C xi(t)
        xi(t + 1) = A xi(t) + B (u(t) + d(t)) + L e(t),       d(t + 1) = d(t) + L_d e(t)

    While the load is held, it counts as known. So it does until the filter has seen N samples, as
    the innovations are then those of a guessed past. The state is then the paper's own.
    """

    def __init__(self, model: Model, plan: PlanLaw, gains: KalmanGains) -> None:
        self.state, self.direct, self.feedback = State(model.equation), plan.direct, 0 * model.u0
        self._plan, self._gains, self._lags = plan, gains, model.lags
        self.load: Array
        self.reset()

    def reset(self) -> None:
        self.clear()
        self.load, self._unseen, self._is_estimating = 0 * self.feedback, self._lags, False

    def clear(self) -> None:
        self.state.xi[:] = 0.0

    def shift(self, change: Array) -> None:
        self.state.xi += self.state.at_rest @ change

    def evaluate(self, held: Array | None) -> Array:
        self._is_estimating = held is None and self._unseen <= 0
        self.direct = self._gains.direct if self._is_estimating else self._plan.direct
        self.feedback = -self._plan.hold.K.dot(self.state.xi)
        if held is not None:
            self.load = held
        return self.load

    def observe(self, y: Array, w: Array, near: Array | None) -> None:
        """The plan obeys the model, so the tracking error says all that y does."""

    def record(self, error: Array, surplus: Array, innovation: Array) -> None:
        self.state.advance(error, surplus)
        self._unseen -= 1
        if self._is_estimating:
            update = self._gains.update.dot(innovation)
            self.state.xi += update
            self.load = self.load + update[-len(self.load) :]


def regulator_for(
    model: Model, control: ControlLaw, observer: ObserverLaw | None, plan: PlanLaw
) -> Regulator | KalmanRegulator:
    if observer and observer.kalman:
        return KalmanRegulator(model, plan, observer.kalman)
    return Regulator(model, control, plan.direct, observer)


def whole_law(
    system: Arx, control: ControlLaw, K: Array, direct: Array, observer: ObserverLaw | None
) -> tuple[ControlLaw, ObserverLaw | None]:
    """What a regulator does within the limits, as difference equations for analysis."""
    if observer and observer.kalman:
        return replace(control, feedback=kalman_feedback(system, K, observer.kalman)), None
    feedback, taps = control.feedback, control.feedback.b.copy()
    taps[: system.lags + 1, : system.inputs] += direct @ system.error_taps()
    return replace(control, feedback=Arx(feedback.a, taps)), observer


def joint_feedback(control: ControlLaw, observer: ObserverLaw | None) -> Arx:
    """A `whole_law` as one equation: from y and the applied u, to the command and its own signals.

    The estimate is taken off one sample late. The feedback sees the input without it.
    """
    if observer is None:
        return control.feedback
    (m, p), laws = control.feedforward.shape, (control.feedback, observer.estimator)
    ours = slice(m, m + laws[0].outputs)
    theirs = slice(ours.stop, ours.stop + laws[1].outputs)
    estimate, depth = slice(theirs.start, theirs.start + m), max(law.lags for law in laws) + 2
    a, b = np.zeros((depth, theirs.stop, theirs.stop)), np.zeros((depth, theirs.stop, p + m))
    for law, own in zip(laws, (ours, theirs), strict=True):
        a[1 : law.lags + 1, own, own], b[: law.lags + 1, own] = law.a, law.b
    a[1 : laws[0].lags + 2, ours, estimate] = laws[0].b[:, :, p:]
    a[0, :m, m : 2 * m], a[1, :m, estimate] = np.eye(m), -np.eye(m)
    return Arx.from_implicit(a, b)


def kalman_feedback(system: Arx, K: Array, gains: KalmanGains) -> Arx:
    """`KalmanRegulator` from (y, u) to (u, d, e). With K = 0, it is the filter alone."""
    m, p, lags = system.inputs, system.outputs, system.lags
    u, d, e = slice(m), slice(m, 2 * m), slice(2 * m, 2 * m + p)
    a, b = np.zeros((lags + 1, 2 * m + p, 2 * m + p)), np.zeros((lags + 1, 2 * m + p, p + m))
    state = State(system)
    for rows, matrix in ((u, -K), (e, -np.eye(p, len(state.xi)))):
        b[1:, rows] = state.taps(matrix)
        a[1:, rows, d], a[1:, rows, e] = b[1:, rows, p:], state.taps(matrix, gains.update)
    b[0, e, :p], a[0, u, e], a[0, u, d] = np.eye(p), gains.direct, -np.eye(m)
    to_load = gains.update[-m:]  # with spare inputs, it never moves d along those that cancel
    a[1, d, d], a[1, d, e] = to_load @ np.linalg.pinv(to_load) if m > p else np.eye(m), to_load
    return Arx.from_implicit(a, b)
