"""The disturbance observer, as it runs."""

from __future__ import annotations

from dataclasses import dataclass
from operator import sub

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import Array, floats
from ...model.model import Model
from ...motion.limits import Limiter, Limits
from ...paper.arx import Arx
from ...runs import Trajectory
from ...specifications import CLEAR
from .initial_state import initial_state
from .window import Window

_GLANCE = 8  # samples, beyond the delay, that must look like rest at the operating point


@dataclass(frozen=True, eq=False)
class KalmanGains:
    """Of a `KalmanRegulator`: `update` is L, whose last m rows are L_d, and `direct` is M."""

    update: Array
    direct: Array


@dataclass(frozen=True, eq=False)
class ObserverLaw:
    """`estimator` takes (y - y0, u - u0) to the estimate of d(t - delay), then its own states.

    `bandwidth` is in Hz, and None for the paper's unfiltered observer. With `kalman`, it is the
    filter that gives the feedback its state, too.
    """

    estimator: Arx
    delay: int
    bandwidth: float | None
    kalman: KalmanGains | None = None


class Observer:
    """Estimates the disturbance d in y = G (u + d), and takes it off the command.

    The estimator needs the last N samples. If it guessed them, a wrong guess would kick the robot,
    so the estimate stays zero at first. The paper's observer waits until it has seen N samples.
    The filtered one starts after a few, if they show the plant at rest at the operating point.
    Otherwise it waits one period of its bandwidth, and infers the older samples by `initial_state`.
    """

    def __init__(self, model: Model, law: ObserverLaw, limits: Limits) -> None:
        self.model, self.law, self.limits = model, law, limits
        self._inputs = len(model.u0)
        self._window = Window(law.estimator, model)
        p = len(model.y0)
        self._errors = Window(Arx(np.zeros((model.lags, p, p)), model.equation.error_taps()), model)
        self._limit = Limiter(limits, self._inputs, model.dt)
        self._glance, self._blind, self._initial_state = 0, law.estimator.lags, None
        if law.bandwidth:
            self._glance = min(_GLANCE + law.delay, self._blind)
            needed = max(round(1 / (law.bandwidth * model.dt)), 2 * self._glance)
            if needed < model.lags:
                self._blind, self._initial_state = needed, initial_state(model, needed)
        self.reset()

    @property
    def estimate(self) -> Array:
        """The latest estimate of the disturbance, in the inputs' units."""
        return np.array(self._state[: self._inputs])

    def reset(self, past: Trajectory | None = None) -> None:
        """Continue from `past`, the run up to now. By default, start from nothing."""
        if past is not None:
            self.model.check_past(past, 1)
        self._window.clear()
        self._errors.clear()
        self._seen, self._started, self._at_rest = 0, False, self._glance > 0
        self._state = [0.0] * self._inputs
        self._applied: list[float] = self.model.u0.tolist()
        self._limit.record(self._applied, self._applied)
        if past is not None:
            for t in range(len(past)):
                self.record(past.y[t], past.u[t])

    def step(self, y: ArrayLike, u0: ArrayLike) -> Array:
        """Take y(t) and any controller's command u0(t), and give u0(t) less the estimate."""
        wanted = floats(u0, self._inputs, "u0")
        self.observe(y)
        self._applied = u = self._limit([*map(sub, wanted, self._state)], self._applied)
        self._window.apply(u)
        return np.array(u)

    def record(self, y: ArrayLike, u: ArrayLike, *, near: Array | None = None) -> None:
        """Take y(t) and the u(t) that was really applied, whoever chose it."""
        applied = floats(u, self._inputs, "u")
        self.observe(y, near)
        self.apply(applied)

    def observe(self, y: ArrayLike, near: Array | None = None) -> None:
        """Take y(t), with angles within half a turn of `near`, or else of the operating point."""
        if near is not None:
            self._window.centre = near.tolist()
        self._window.measure(y)
        if self._started or self._start(y):
            self._state = self._window.evaluate()

    def apply(self, u: ArrayLike) -> None:
        """Take the u(t) that followed."""
        applied = floats(u, self._inputs, "u")
        self._window.apply(applied)
        self._limit.record(applied, self._applied)
        self._applied = applied

    def _start(self, y: ArrayLike) -> bool:
        """Whether enough has been seen to trust the window."""
        window, seen = self._window, self._seen
        self._seen += 1
        if self._at_rest:
            if seen:
                self._errors.apply(self._applied)
            self._errors.measure(y)
            errors = np.square(self._errors.evaluate())
            self._at_rest = bool(np.all(errors <= CLEAR**2 * np.diag(self.model.noise)))
        if self._at_rest:
            window.evaluate()
            self._started = seen == self._glance
            return self._started
        window.forget()
        self._started = seen == self._blind
        if self._started and self._initial_state is not None:
            window.extend_back(self._initial_state)
        return self._started
