"""Model choice on seeded families of plants, beside SIPPY's N4SID."""

import numpy as np
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import peers, scenarios
from benchmarks.measure import row

FAMILIES = ("direct term", "coloured noise", "slow drift", "short record", "near-collinear inputs")


def record(family, seed):
    """Inputs, outputs, and where the last 30% begin."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    m, p = rng.integers(1, 4), rng.integers(1, 3)
    m = max(m, 2) if family == "near-collinear inputs" else m
    plant = scenarios.random_plant(rng, m, p, rng.integers(2, 7), delay=rng.integers(2))
    samples = rng.integers(120, 250) if family == "short record" else rng.integers(800, 2000)
    u = lfilter([1], [1, -rng.uniform(0, 0.8)], rng.standard_normal((samples, m)), axis=0)
    if family == "direct term":
        plant = plant._replace(D=rng.uniform(0.5, 2) * rng.standard_normal((p, m)))
    if family == "near-collinear inputs":
        u[:, 1:] = u[:, :1] + 10 ** rng.uniform(-2, -1) * u[:, 1:]
    y, noise = scenarios.respond(plant, u), rng.standard_normal((samples, p))
    size = rng.uniform(0.03, 0.25) * y.std(axis=0)
    if family == "coloured noise":
        noise = lfilter([1, rng.uniform(-0.5, 0.9)], [1, -rng.uniform(0.7, 0.97)], noise, axis=0)
    if family == "slow drift":
        drift = rng.standard_normal((samples, p)).cumsum(axis=0)
        noise = 0.3 * noise + drift / drift.std(axis=0)
    return u + 5, y + size * noise / noise.std(axis=0) - 3, int(0.7 * samples)


def our_score(u, y, split):
    model = dd.fit(dd.Trajectory(u[:split], y[:split], 1.0, angles=()))
    return scenarios.score(y[split:], model.simulate(u)[split:])


def their_score(u, y, split):
    return scenarios.score(y[split:], peers.n4sid(u[:split], y[:split])(u)[split:])


def rows():
    leads = {}
    for family in FAMILIES:
        records = [record(family, seed) for seed in range(10)]
        leads[family] = [our_score(*each) - their_score(*each) for each in records]
        what = f"10 plants with {family}: mean lead over SIPPY, in points of score"
        yield row(what, np.mean(leads[family]), f"worst {min(leads[family]):.1f}")
    yield row("All 50: mean lead", np.mean([*leads.values()]), least=0)
    yield row("All 50: worst lead", np.min([*leads.values()]), least=-3)
