"""Redraw the paper's figures: python examples/paper_figures.py [FOLDER]

Each function computes one figure's curves with `method="paper"`.

Four imports are private, and may change: the paper's plants, its SNR, its H2 norm and its random
generalized inverse. Only these figures need them, so they are no part of the public names.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ddrep_ros as dd
from ddrep_ros.control.checks.closed_loop import Loop
from ddrep_ros.paper.hankel import snr
from ddrep_ros.paper.pseudoinverse import from_generalized_inverse
from ddrep_ros.sim import plants

DT = 0.05
MASSES, PENDULUM, SUBMARINE = (
    plants.discretise(plant(), DT)
    for plant in (plants.mass_spring_damper, plants.pendulum, plants.submarine)
)
DISPLACED = [0, 0.1, 0, 0]


def drive(plant, law, samples, x=(0, 0, 0, 0)):
    """Run the plant under u = law(k, y)."""
    u, y = [], []
    for k in range(samples):
        y.append(plant.C @ x)
        u.append(np.atleast_1d(law(k, y[-1])))
        x = plant.A @ x + plant.B @ u[-1]
    return dd.Trajectory(u, y, DT)


def experiments(plant, runs, samples, rng, noise=0.0):
    """Open-loop runs under uniform noise, from random states."""
    found = []
    for _ in range(runs):
        u = rng.uniform(-1, 1, (samples, plant.B.shape[1]))
        y = drive(plant, lambda k, _, u=u: u[k], samples, rng.uniform(-1, 1, 4)).y
        found.append(dd.Trajectory(u, y + noise * rng.standard_normal(y.shape), DT))
    return found


def forward(rng, samples=300):
    """Recursive prediction, by the Moore-Penrose inverse and by another generalized one."""
    (data,) = experiments(MASSES, 1, 100, rng)
    true = drive(MASSES, lambda k, _: 2 * np.sin(0.05 * k), samples, DISPLACED)
    ours = dd.fit(data, 6, "paper").simulate(true.u[6:], true[:6])
    other = from_generalized_inverse(data, 6, rng)
    with np.errstate(all="ignore"):
        wild = other.recurse(other.forced(true.u), true.y[:6])
    return {
        "true": true.y[:, 0],
        "Moore-Penrose": np.r_[true.y[:6, 0], ours[:, 0]],
        "another inverse": np.r_[true.y[:6, 0], wild[:, 0]],
    }


def observer(rng, samples=500):
    """A step in u0: undisturbed, disturbed, and with the observer. `u` includes the disturbance."""
    dob = dd.dob(experiments(MASSES, 1, 100, rng), lags=6, delay=2, method="paper")
    u0, d = 1.0 * (np.arange(samples) >= 50), 0.5 * np.sin(0.02 * np.arange(samples))
    laws = {
        "undisturbed": lambda k, y: u0[k],
        "disturbed": lambda k, y: u0[k] + d[k],
        "with the observer": lambda k, y: dob.step(y, [u0[k]]) + d[k],
    }
    return {name: drive(MASSES, law, samples, DISPLACED) for name, law in laws.items()}


def log_h2_norm(runs, lags, method="paper"):
    """log10 of the norm from sensor noise to the weighted output and input."""
    controller = dd.lqr(dd.fit(runs, lags, method), 100, 1)
    return np.log10(Loop(controller.model.equation, controller.law).h2_norm())


def submarine_lqr(rng, lags, samples=300):
    """From a depth of 15 to 10, with a history of rest at the start."""
    controller = dd.lqr(dd.fit(experiments(SUBMARINE, 10, 100, rng), lags, "paper"), 100, 1)
    controller.reset(dd.Trajectory(np.zeros((lags, 2)), np.tile([5.0, 0.0], (lags, 1)), DT))
    target = np.array([10.0, 0.0])
    return drive(SUBMARINE, lambda k, y: controller.step(y - target), samples, [0, 0, 15, 0])


def pendulum_lqr(rng, lags, data_noise, samples=200):
    """From a cart at 1, under sensor noise of 1e-3."""
    runs = experiments(PENDULUM, 10, 50, rng, data_noise)
    controller = dd.lqr(dd.fit(runs, lags, "paper"), 100, 1)
    controller.reset(dd.Trajectory(np.zeros(lags), np.ones(lags), DT))

    def law(k, y):
        return controller.step(np.clip(y, -1e6, 1e6) + 1e-3 * rng.standard_normal())

    return drive(PENDULUM, law, samples, [1, 0, 0, 0])


def signal_to_noise(rng, orders):
    pairs = [(run, 1e-4 * rng.standard_normal(50)) for run in experiments(PENDULUM, 10, 50, rng)]
    return [np.mean([snr(run, noise, lags) for run, noise in pairs]) for lags in orders]


def panels(rng):
    """For each panel, its curves against the sample or against N, and its vertical range."""
    orders, few = range(4, 17), (4, 6, 12)
    steps, dives = observer(rng), {f"N = {n}": submarine_lqr(rng, n) for n in few}
    norms = {}
    for name, plant, samples in (("pendulum", PENDULUM, 50), ("submarine", SUBMARINE, 100)):
        runs = experiments(plant, 10, samples, rng)
        norms[name] = [log_h2_norm(runs, n) for n in orders]
    draws = (forward(rng) for _ in range(100))
    diverging = next(c for c in draws if not np.abs(c["another inverse"]).max() < 10)
    yield "Prediction", None, diverging, (-0.5, 1.5)
    yield "Observer: input", None, {k: run.u for k, run in steps.items()}, None
    yield "Observer: output", None, {k: run.y for k, run in steps.items()}, None
    yield "Submarine: depth", None, {k: run.y[:, 0] for k, run in dives.items()}, None
    yield "Submarine: pitch", None, {k: run.y[:, 1] for k, run in dives.items()}, None
    yield "Submarine: |u|", None, {k: np.hypot(*run.u.T) for k, run in dives.items()}, None
    yield "log10 H2 norm", orders, norms, None
    yield "SNR (dB)", orders, {"pendulum": signal_to_noise(rng, orders)}, None
    for title, noise in (("noise in the loop", 0.0), ("noise in the data too", 1e-4)):
        curves = {f"N = {n}": pendulum_lqr(rng, n, noise).y for n in few}
        yield f"Pendulum: {title}", None, curves, (-1, 2)


def main(folder="results"):
    figure = Figure(figsize=(11, 14), constrained_layout=True)
    grid = figure.subplots(5, 2).flat
    for axes, (title, x, curves, span) in zip(grid, panels(np.random.default_rng(0)), strict=True):
        for (label, y), style in zip(curves.items(), ("-", "-.", "--"), strict=False):
            shown = np.clip(y, -1e3, 1e3)
            axes.plot(x or DT * np.arange(len(y)), shown, style, label=label)
        axes.set(title=title, xlabel="N" if x else "time (s)", ylim=span)
        axes.legend()
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(path := Path(folder) / "paper_figures.png")
    print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
