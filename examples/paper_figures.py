"""Redraw the paper's figures: python examples/paper_figures.py [FOLDER [FIGURE ...]]

It uses `ddrep_ros.paper` alone. The first half computes the curves, and the second draws them.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import ss2tf

from ddrep_ros import Trajectory, paper

DT, Q, R = paper.SAMPLE_TIME, 100, 1
ORDERS = range(4, 17)
MASSES, PENDULUM, SUBMARINE = (
    paper.EXAMPLES[name] for name in ("mass_spring_damper", "pendulum", "submarine")
)


def drive(plant, law, samples, x):
    """Run the plant from the state x, under u = law(k, y)."""
    u, y = [], []
    for k in range(samples):
        y.append(plant.C @ x)
        u.append(np.atleast_1d(law(k, y[-1])))
        x = plant.A @ x + plant.B @ u[-1]
    return Trajectory(u, y, DT)


def experiments(example, runs, samples, rng, noise=0.0):
    """Open-loop runs under uniform noise, from random states."""
    plant, found = example.plant, []
    for _ in range(runs):
        u = rng.uniform(-1, 1, (samples, plant.B.shape[1]))
        y = drive(plant, lambda k, _, u=u: u[k], samples, rng.uniform(-1, 1, 4)).y
        found.append(Trajectory(u, y + noise * rng.standard_normal(y.shape), DT))
    return found


def forward(rng, samples=100):
    """Recursive prediction, by the Moore-Penrose inverse and by another generalized one."""
    (data,) = experiments(MASSES, 1, 100, rng)
    true = drive(MASSES.plant, lambda k, _: 2 * np.sin(0.05 * k), samples, MASSES.start)
    models = {
        "Moore-Penrose": paper.representation(data, 6),
        "another inverse": paper.from_generalized_inverse(data, 6, rng),
    }
    curves = {"true": true.y[:, 0]}
    for name, model in models.items():
        with np.errstate(all="ignore"):
            curves[name] = np.vstack([true.y[:6], model.recurse(model.forced(true.u), true.y[:6])])
    return {name: curve.ravel() for name, curve in curves.items()}


def regulated(example, runs, lags, rng, samples=None):
    """The paper's LQR on the plant, which has rested at its start up to then."""
    plant = example.plant
    F, G, minus_K, _ = paper.lqr_controller(paper.representation(runs, lags), Q, R)
    goal, first = plant.C @ example.goal, plant.C @ example.start
    chi = np.tile(np.r_[np.ones(lags), np.zeros(lags * plant.B.shape[1])], len(goal))
    chi *= np.repeat(first - goal, len(chi) // len(goal))

    def law(k, y):
        nonlocal chi
        error = np.clip(y - goal, -1e6, 1e6) + example.noise * rng.standard_normal(len(y))
        u, chi = minus_K @ chi, np.clip(F @ chi + G @ error, -1e6, 1e6)
        return u

    return drive(plant, law, samples or example.samples, example.start)


def log_h2_norm(example, runs, lags):
    controller = paper.lqr_controller(paper.representation(runs, lags), Q, R)
    return np.log10(paper.h2_norm(example.plant, controller, Q, R))


def signal_to_noise(rng, orders):
    pairs = [(run, 1e-4 * rng.standard_normal(50)) for run in experiments(PENDULUM, 10, 50, rng)]
    return [np.mean([paper.snr(run, noise, lags) for run, noise in pairs]) for lags in orders]


def observer(rng):
    """A step in u0: undisturbed, disturbed, and with the observer. `u` includes the disturbance."""
    dob = paper.disturbance_observer(paper.delay_inverse(experiments(MASSES, 1, 100, rng), 6, 2), 2)
    u0, d, past = MASSES.command, MASSES.disturbance, dob.lags
    seen, estimates = np.zeros((MASSES.samples, 2)), np.zeros((MASSES.samples, 1))

    def corrected(k, y):
        seen[k, 0] = y[0]
        if k >= past:
            estimates[k] = dob.recurse(dob.forced(seen[k - past : k + 1]), estimates[k - past : k])
        seen[k, 1] = u0(k) - estimates[k, 0]
        return seen[k, 1] + d(k)

    laws = {
        "undisturbed": lambda k, y: u0(k),
        "disturbed": lambda k, y: u0(k) + d(k),
        "with the observer": corrected,
    }
    return {n: drive(MASSES.plant, law, MASSES.samples, MASSES.start) for n, law in laws.items()}


def plot(axes, curves, ylabel, orders=None, **settings):
    styles = ("o-", "s--") if orders else ("-", "--", ":")
    for (label, y), style in zip(curves.items(), styles, strict=False):
        axes.plot(orders or DT * np.arange(len(y)), y, style, label=label)
    axes.set(xlabel="N" if orders else "time (s)", ylabel=ylabel, **settings)
    axes.grid(alpha=0.3)
    axes.legend()


def draw_forward(figure, rng):
    """Of the random inverses, the first that drifts off slowly enough to be watched."""
    draws = (forward(rng) for _ in range(1000))
    curves = next(c for c in draws if 1 < np.abs(c["another inverse"] - c["true"]).max() < 1e3)
    is_shown = np.cumsum(np.abs(curves["another inverse"]) > 2) == 0
    curves["another inverse"] = curves["another inverse"][is_shown]
    plot(figure.subplots(), curves, "y", title="Prediction of the two masses, N = 6")


def draw_poles(figure, rng):
    (numerator,), denominator = ss2tf(*PENDULUM.plant)
    own_zeros, own_poles = np.roots(numerator[1:]), np.roots(denominator)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    for row, noise in zip(figure.subplots(2, 3), (0.0, 0.01), strict=True):
        runs = experiments(PENDULUM, 1, 50, rng, noise)
        for axes, lags in zip(row, (6, 8, 12), strict=True):
            model = paper.representation(runs, lags)
            axes.plot(circle.real, circle.imag, "k", linewidth=0.8)
            for points, style, size, label in (
                (model.poles(), "C0x", 9, "poles from data"),
                (paper.zeros(model), "C0o", 9, "zeros from data"),
                (own_poles, "C1x", 5, "the plant's poles"),
                (own_zeros, "C1o", 5, "the plant's zeros"),
            ):
                axes.plot(points.real, points.imag, style, ms=size, fillstyle="none", label=label)
            title = f"N = {lags}, {f'noise of {noise}' if noise else 'no noise'}"
            axes.set(title=title, xlim=(-1.5, 1.5), ylim=(-1.2, 1.2), aspect="equal")
    figure.legend(*axes.get_legend_handles_labels(), loc="center", ncol=4)


def draw_snr(figure, rng):
    curves = {"pendulum, noise of 1e-4": signal_to_noise(rng, ORDERS)}
    plot(figure.subplots(), curves, "SNR (dB)", ORDERS, title="The mean SNR of ten runs")


def draw_pendulum(figure, rng):
    cases = (("Exact data", 0.0, (4, 6, 12)), ("Data with noise of 1e-4", 1e-4, (6, 8, 12)))
    for axes, (title, noise, orders) in zip(figure.subplots(1, 2), cases, strict=True):
        runs = experiments(PENDULUM, 10, 50, rng, noise)
        curves = {f"N = {n}": regulated(PENDULUM, runs, n, rng).y for n in orders}
        plot(axes, curves, "y", title=title, ylim=(-1, 2))


def draw_h2(figure, rng):
    curves = {}
    for example, samples in ((PENDULUM, 50), (SUBMARINE, 100)):
        runs = experiments(example, 10, samples, rng)
        curves[example.name] = [log_h2_norm(example, runs, lags) for lags in ORDERS]
    plot(figure.subplots(), curves, "log10 of the H2 norm", ORDERS, title="From noise to cost")


def draw_submarine(figure, rng):
    runs = experiments(SUBMARINE, 10, 100, rng)
    dives = {f"N = {n}": regulated(SUBMARINE, runs, n, rng) for n in (4, 6, 12)}
    depth, pitch, effort = figure.subplots(1, 3)
    plot(depth, {name: run.y[:, 0] for name, run in dives.items()}, "depth")
    plot(pitch, {name: run.y[:, 1] for name, run in dives.items()}, "pitch")
    plot(effort, {name: np.hypot(*run.u.T) for name, run in dives.items()}, "|u|")


def draw_observer(figure, rng):
    runs, (left, right) = observer(rng), figure.subplots(1, 2)
    plot(left, {name: run.u for name, run in runs.items()}, "u + d", title="Input")
    plot(right, {name: run.y for name, run in runs.items()}, "y", title="Output")


FIGURES = {
    "forward": (draw_forward, (6, 4)),
    "poles": (draw_poles, (12, 8)),
    "snr": (draw_snr, (6, 4)),
    "pendulum": (draw_pendulum, (11, 4)),
    "h2": (draw_h2, (6, 4)),
    "submarine": (draw_submarine, (13, 4)),
    "observer": (draw_observer, (11, 4)),
}


def main(folder="results", *names):
    if unknown := set(names) - set(FIGURES):
        sys.exit(f"There is no figure {unknown.pop()}. Give some of: {', '.join(FIGURES)}.")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names or FIGURES:
        draw, size = FIGURES[name]
        draw(figure := Figure(figsize=size, constrained_layout=True), np.random.default_rng(0))
        figure.savefig(path := Path(folder) / f"paper_{name}.png")
        print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
