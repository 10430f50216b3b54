"""An arm's mechanics with its geometry known. They hold in poses that the data never saw.

    u = scale (M(y) a + C(y, v) v + g(y)) + rotor a + viscous v + dry sign(v) + constant

As in `mechanics`, that is a change of input. From w to y the robot is as it is at the `centre`,
without gravity, and with only its viscous friction. Speeds are per sample.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arguments import Array
from .body import Body, pinocchio

_AWAY = 1.5  # radians from the centre, within which the inertia has to make sense
_LEAST_GAIN = 0.02  # of T there. A folded arm is far lighter than a stretched one
_LEAST_MASS = 1e-6  # Pinocchio divides by it


@dataclass(frozen=True, eq=False)
class Links:
    """The links' inertial parameters: as they act by `moving`, and by their `weight`.

    Those differ where a drive cancels gravity. `scale` takes each joint's torque to its command,
    which may be a current.
    """

    body: Body
    dt: float
    moving: Array
    weight: Array
    scale: Array

    def efforts(self, y: Array, v: Array, a: Array) -> Array:
        """For rows of motion."""
        return np.asarray(self.torques(y, v, a) * self.scale)

    def torques(self, y: Array, v: Array, a: Array) -> Array:
        """The same before the `scale`."""
        pin, (moving, weight) = pinocchio(), self.models()
        rows = zip(
            y @ self.placing, v @ self.placing / self.dt, a @ self.placing / self.dt**2, strict=True
        )
        torques = [
            pin.rnea(*moving, *x) + pin.computeGeneralizedGravity(*weight, x[0]) for x in rows
        ]
        return np.asarray(np.array(torques) @ self.placing.T)

    def inertias(self, y: Array) -> Array:
        """M at each row of y, per sample squared, and with no eigenvalue below zero."""
        pin, (moving, _) = pinocchio(), self.models()
        M = np.array([pin.crba(*moving, q) for q in y @ self.placing]) / self.dt**2
        values, vectors = np.linalg.eigh(self.placing @ M @ self.placing.T)
        return np.asarray(vectors * values.clip(0)[:, None] @ vectors.swapaxes(1, 2))

    def carrying(self, kilograms: float) -> Links:
        """With a part at the tool."""
        part = kilograms * self.body.part
        return replace(self, moving=self.moving + part, weight=self.weight + part)

    @cached_property
    def placing(self) -> Array:
        """Takes a row of the joints to the model's order."""
        return np.asarray(np.eye(len(self.scale))[self.body.order])

    def models(self) -> list[tuple[Any, Any]]:
        """Pinocchio's model and data: of the moving links without gravity, and of their weight."""
        moving, weight = self.body.model(), self.body.model()
        moving.gravity = pinocchio().Motion.Zero()
        for model, parameters in ((moving, self.moving), (weight, self.weight)):
            for i, (mass, *rest) in enumerate(parameters, 1):
                mass = mass if model is weight and mass < -_LEAST_MASS else max(mass, _LEAST_MASS)
                model.inertias[i] = pinocchio().Inertia.FromDynamicParameters(np.r_[mass, rest])
        return [(model, model.createData()) for model in (moving, weight)]


@dataclass(frozen=True, eq=False)
class RigidMechanics:
    """Sliding sets in at the speed `crawl`. A command acts `delay` samples after it is sent."""

    links: Links
    constant: Array
    dry: Array
    viscous: Array
    rotor: Array
    crawl: Array
    centre: Array
    delay: float

    @property
    def friction(self) -> Array:
        return np.abs(self.dry)

    @property
    def is_invertible(self) -> bool:
        joints = len(self.centre)
        if np.linalg.matrix_rank(self.inertia(self.centre)) < joints:
            return False
        poses = self.centre + np.random.default_rng(0).uniform(-_AWAY, _AWAY, (200, joints))
        return bool(np.linalg.eigvals(self.along(poses, 0 * poses)[1]).real.min() > _LEAST_GAIN)

    def inertia(self, y: Array) -> Array:
        """The command per unit of acceleration."""
        links, (pin, moving, _) = self.links, self._pinocchio
        M = links.placing @ pin.crba(*moving, y @ links.placing) @ links.placing.T
        return np.asarray(links.scale[:, None] * M / links.dt**2 + np.diag(self.rotor))

    def at(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The offset and the matrix T of u = offset + T w."""
        (pin, moving, weight), placing = self._pinocchio, self.links.placing
        scaling, relative, rotors, holding = self._matrices
        q, drag = y.dot(placing), self.viscous * v
        torque = pin.nonLinearEffects(*moving, q, v.dot(placing) / self.links.dt)
        torque += pin.computeGeneralizedGravity(*weight, q)
        T = scaling.dot(pin.crba(*moving, q)).dot(relative) + rotors
        own = self.constant + drag + self.dry * np.tanh(v / self.crawl)
        return scaling.dot(torque) + own - T.dot(holding + drag), T

    def along(self, y: Array, v: Array) -> tuple[Array, Array]:
        """The same for rows of y and v."""
        offsets, matrices = zip(*map(self.at, y, v), strict=True)
        return np.array(offsets), np.array(matrices)

    @cached_property
    def _pinocchio(self) -> tuple[Any, Any, Any]:
        moving, weight = self.links.models()
        return pinocchio(), moving, weight

    @cached_property
    def _matrices(self) -> tuple[Array, Array, Array, Array]:
        links, inverse = self.links, np.linalg.inv(self.inertia(self.centre))
        centre, relative = self.centre[None], links.placing.T @ inverse / links.dt**2
        holding = self.constant + links.efforts(centre, 0 * centre, 0 * centre)[0]
        return (
            links.scale[:, None] * links.placing,
            relative,
            self.rotor[:, None] * inverse,
            holding,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_pinocchio"}
