"""A plant of the paper as a robot. It gives exact data, and then stages the paper's experiment."""

from __future__ import annotations

import io

import numpy as np

from ..arguments import Array
from ..paper.examples import Example
from ..paper.plants import SAMPLE_TIME
from ..paper.riccati import optimal_gain

_SOFT = 0.01  # the weight on the outputs, of the state feedback that holds it for the data


class PaperRobot:
    """`y` is the measurement at `time`, and `baseline` the answer of its own controller."""

    def __init__(self, example: Example) -> None:
        self.example, self._plant = example, example.plant
        A, B, C, _ = self._plant
        self._gain = optimal_gain(A, B, _SOFT * C.T @ C, np.eye(B.shape[1]))
        if example.has_observer:  # the masses need no holding
            self._gain = 0 * self._gain
        self._x, self._k, self._is_staged = np.array(example.goal, dtype=float), 0, False
        self._rng = np.random.default_rng(0)
        self.y: Array = C @ self._x
        self._rows: list[Array] = []

    @property
    def time(self) -> float:
        """In seconds. It starts at 1, as ROS takes a stamp of 0 for none."""
        return 1.0 + self._k * SAMPLE_TIME

    @property
    def baseline(self) -> Array:
        feedback = self._gain @ (self.example.goal - self._x)
        return np.asarray(self._is_staged * self.example.command(self._k) + feedback)

    @property
    def is_staged(self) -> bool:
        return self._is_staged

    @property
    def is_done(self) -> bool:
        return len(self._rows) == self.example.samples

    def stage(self) -> None:
        """Go to the paper's start. Time goes back too, which tells the nodes to forget the past."""
        self._x, self._k, self._is_staged = np.array(self.example.start, dtype=float), 0, True
        self._measure()

    def step(self, u: Array) -> None:
        A, B, C, _ = self._plant
        d = self._is_staged * self.example.disturbance(self._k)
        if self._is_staged:
            self._rows.append(np.r_[self._k * SAMPLE_TIME, u, d, C @ self._x])
        self._x, self._k = A @ self._x + B @ (u + d), self._k + 1
        self._measure()

    def record(self) -> tuple[Array, Array, Array]:
        """Of the paper's experiment: the commands, the disturbance, and the true outputs."""
        rows, m = np.array(self._rows), len(self._gain)
        return rows[:, 1 : m + 1], rows[:, m + 1 : m + 2], rows[:, m + 2 :]

    def table(self) -> str:
        """The same as CSV."""
        inputs = [f"u{i + 1}" for i in range(len(self._gain))]
        header, text = ",".join(["time", *inputs, "d", *self.example.outputs]), io.StringIO()
        np.savetxt(text, self._rows, "%.15g", ",", header=header, comments="")
        return text.getvalue()

    def _measure(self) -> None:
        noise = self._is_staged * self.example.noise
        self.y = self._plant.C @ self._x + noise * self._rng.standard_normal(len(self.y))
