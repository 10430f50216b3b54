"""Learning `RigidMechanics`: the regression of `mechanics_fit`, on the features of a known body."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arguments import TINY, Array
from ...motion.smoothing import differences, smoothed
from ...runs import Runs
from .body import Body
from .links_fit import fit_links, link_columns
from .mechanics_fit import DELAYS, Learned, commands, features_of, usable
from .rigid import RigidMechanics

_DOUBT = 1.2  # the factor by which T may be wrong


def fit_rigid(runs: Runs, width: int, body: Body) -> Learned | None:
    runs = usable(runs, width)
    if not runs or (features := features_of(runs)) is None:
        return None
    dt, crawl, joints = runs[0].dt, features.crawl, range(len(body.joints))

    def motions(runs: Runs) -> list[tuple[Array, Array, Array]]:
        return [differences(run.y[int(DELAYS[-1]) :]) for run in runs]

    def own_terms(runs: Runs) -> Array:
        terms = (np.stack([v**0, np.tanh(v / crawl), v, a], axis=2) for _, v, a in motions(runs))
        return np.vstack([smoothed(each, width) for each in terms])

    own = own_terms(runs)
    columns = np.vstack([smoothed(link_columns(body, dt, *m), width) for m in motions(runs)])
    spans = [_span(np.hstack([columns[:, j], own[:, j]])) for j in joints]

    def misfit(delay: float) -> float:
        u = commands(runs, delay, width).T
        return sum(np.log(np.std(u[j] - spans[j] @ (u[j] @ spans[j])) + TINY) for j in joints)

    delay = min(DELAYS, key=misfit)
    u = commands(runs, delay, width)
    links = fit_links(body, dt, ((columns[:, j], own[:, j], u[:, j]) for j in joints))

    def by_links(runs: Runs) -> Array:
        return np.vstack([smoothed(links.efforts(*each), width) for each in motions(runs)])

    rest = u - by_links(runs)
    gains = np.array([np.linalg.lstsq(own[:, j], rest[:, j], rcond=None)[0] for j in joints])
    constant, dry, viscous, rotor = gains.T
    mechanics = RigidMechanics(links, constant, dry, viscous, rotor, crawl, features.centre, delay)
    learned = Learned(
        mechanics,
        [_DOUBT**-0.5, _DOUBT],
        mechanics.friction,
        np.diag(mechanics.inertia(features.centre)) * dt**2,
        lambda runs: by_links(runs) + np.sum(own_terms(runs) * gains, axis=2),
        lambda runs: commands(runs, delay, width),
    )
    return learned if mechanics.is_invertible else replace(learned, mechanics=None)


def _span(columns: Array) -> Array:
    """Orthonormal columns that span these."""
    sizes = np.linalg.norm(columns, axis=0)
    return np.asarray(
        np.linalg.qr((columns / (sizes + TINY))[:, sizes > 1e-9 * np.median(sizes)])[0]
    )
