"""A plant, its controller and its observer as one loop: stability, margins and responses."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...arguments import Array
from ...paper.arx import Arx
from ...paper.riccati import is_stable
from ..law.controller import ControlLaw
from ..law.observer import ObserverLaw


def frequencies(lags: int) -> Array:
    """Radians per sample, dense enough for slow dynamics and for the ripple of N lags."""
    return np.union1d(np.geomspace(1e-5, np.pi, 400), np.linspace(0, np.pi, 4 * lags + 100)[1:-1])


def noise_rms(system: Arx, covariance: Array) -> Array:
    """The RMS of each output of a stable system under white noise."""
    omega = frequencies(system.lags)
    response = system.response(np.exp(1j * omega))
    return rms(omega, ((response @ covariance) * response.conj()).sum(axis=2).real)


def rms(omega: Array, density: Array) -> Array:
    """Of a signal with this spectral density, at these frequencies from 0 to pi."""
    power = np.diff(omega) @ (density[1:] + density[:-1]) / (2 * np.pi)
    return np.asarray(np.sqrt(np.abs(power)))


@dataclass(frozen=True)
class Margins:
    """The least margins at the plant's inputs, opening one loop at a time."""

    modulus: float  # the distance from -1: one over the peak of the sensitivity
    gain_down: float  # the loop stays stable for gains from this factor...
    gain_up: float  # ...to this one
    phase: float  # degrees
    delay: float  # samples


class Loop:
    """The closed loop, about the operating point and within the limits.

    Beside a controller, the observer's estimate acts one sample late, as it does in the nodes.
    Alone, it acts at once, as in the paper.
    """

    def __init__(
        self, plant: Arx, control: ControlLaw | None, observer: ObserverLaw | None = None
    ) -> None:
        self.plant, p, m = plant, plant.outputs, plant.inputs
        feedback = (
            control.feedback if control else Arx(np.zeros((1, m, m)), np.zeros((2, m, p + m)))
        )
        self._feedforward = control.feedforward if control else np.zeros((m, p))
        parts = [plant, feedback, *([observer.estimator] if observer else [])]
        y, u, ours, theirs = _slices(p, m, feedback.outputs, parts[2].outputs if observer else 0)
        self._y, self._u = y, u
        self._push, self._noise, self._error, self._offset = _slices(m, p, p, m)
        depth = max(part.lags for part in parts) + 1
        a = np.zeros((depth, theirs.stop, theirs.stop))
        b = np.zeros((depth, theirs.stop, self._offset.stop))

        def connect(law: Arx, rows: slice, inputs: slice) -> None:
            a[1 : law.lags + 1, rows, rows] += law.a
            a[: law.lags + 1, rows, y] = b[: law.lags + 1, rows, self._noise] = law.b[:, :, :p]
            a[: law.lags + 1, rows, inputs] += law.b[:, :, p:]

        a[1 : plant.lags + 1, y, y] = plant.a
        a[: plant.lags + 1, y, u] = b[: plant.lags + 1, y, self._push] = plant.b
        b[0, y, self._error] = np.eye(p)
        command = slice(ours.start, ours.start + m)
        a[0, u, command] = b[0, command, self._offset] = np.eye(m)
        connect(feedback, ours, command if observer else u)
        if observer:
            connect(observer.estimator, theirs, u)
            a[1 if control else 0, u, theirs.start : theirs.start + m] = -np.eye(m)
        self._system = Arx.from_implicit(a, b)

    def _from(self, inputs: slice) -> Arx:
        return Arx(self._system.a, self._system.b[:, :, inputs])

    def is_stable(self) -> bool:
        return is_stable(self._from(slice(0)).window_space().A)

    def poles(self) -> Array:
        return np.linalg.eigvals(self._from(slice(0)).window_space().A).astype(complex)

    def input_noise(self, covariance: Array) -> Array:
        """The RMS of each command, for prediction errors of this covariance."""
        return noise_rms(self._from(self._error), covariance)[self._u]

    def load_noise(self, spread: Array) -> Array:
        """The RMS of each output, for white loads of this RMS on the inputs."""
        return noise_rms(self._from(self._push), np.diag(spread**2))[self._y]

    def step_response(self, reference: Array, push: Array, samples: int) -> tuple[Array, Array]:
        """y and u after a step in the reference and in the input disturbance."""
        step = np.zeros(self._system.inputs)
        step[self._offset], step[self._push] = self._feedforward @ reference, push
        signals = self._system.simulate(np.tile(step, (samples, 1)))
        return signals[:, self._y], signals[:, self._u]

    def error_response(self, errors: Array) -> Array:
        """y under these errors of the model's prediction."""
        return self._from(self._error).simulate(errors)[:, self._y]

    def probe_response(self, probe: Array) -> Array:
        """y under this addition to the command, of which the controller knows."""
        return self._from(self._offset).simulate(probe)[:, self._y]

    def margins(self) -> Margins:
        """The margins of a stable loop."""
        omega = frequencies(self._system.lags)
        response = self._from(self._push).response(np.exp(1j * omega))[:, self._u]
        sensitivities = 1 + np.diagonal(response, axis1=1, axis2=2)
        gains, phases, delays = [0.0, np.inf], [180.0], [np.inf]
        for sensitivity in sensitivities.T:
            gain = 1 / sensitivity - 1
            ends = gain[[0, -1]]  # with an integrator, the first is far from the real axis
            ends = ends.real[np.abs(ends.imag) < np.abs(ends.real)]
            real = np.r_[_where_zero(gain.imag, gain.real), ends]
            gains += (-1 / real[real < 0]).tolist()
            size = np.abs(gain) - 1
            lag = np.angle(-_where_zero(size, gain))
            phases += np.degrees(np.abs(lag)).tolist()
            delays += (lag % (2 * np.pi) / _where_zero(size, omega)).tolist()
        down, up = max(g for g in gains if g < 1), min(g for g in gains if g >= 1)
        return Margins(float(1 / np.abs(sensitivities).max()), down, up, min(phases), min(delays))


def _slices(*sizes: int) -> list[slice]:
    return [slice(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]


def _where_zero(crossing: Array, values: Array) -> Array:
    """`values`, interpolated to where `crossing` changes sign."""
    i = np.flatnonzero(crossing[:-1] * crossing[1:] < 0)
    share = crossing[i] / (crossing[i] - crossing[i + 1])
    return np.asarray(values[i] + share * (values[i + 1] - values[i]))
