"""Plants, experiments and model-based yardsticks, all independent of the code that they judge."""

from pathlib import Path

import numpy as np
import scipy.linalg as sla
from scipy.ndimage import gaussian_filter1d

import ddrep_ros as dd
from ddrep_ros import paper
from ddrep_ros.paper.arx import StateSpace
from ddrep_ros.sim import plants

SHARED = Path(__file__).resolve().parents[2] / "shared"

CARTPOLE_NOISE = np.array([2e-4, 5e-4])
CARTPOLE_FORCE_NOISE = 0.05
AT_REST, DISPLACED = (0, 0, 0, 0), (0, 0.1, 0, 0)  # starts of the two masses

# Input columns, output columns (both from 0), and the published score of SIPPY's N4SID.
DAISY = {
    "dryer": ([0], [1], 85.8),
    "robot_arm": ([0], [1], 94.6),
    "CD_player_arm": ([0, 1], [2, 3], 73.9),
    "exchanger": ([1], [2], 56.7),
    "glassfurnace": ([1, 2, 3], [4, 5, 6, 7, 8, 9], 41.9),
    "winding": ([0, 1, 2, 3, 4], [5, 6], 64.9),
}


def matrices(system):
    return StateSpace(*(np.asarray(m) for m in (system.A, system.B, system.C, system.D)))


def respond(plant, u, x=None):
    """The outputs of a discrete state-space plant."""
    x = np.zeros(len(plant.A)) if x is None else np.array(x, dtype=float)
    y = []
    for command in np.reshape(u, (len(u), -1)):
        y.append(plant.C @ x + plant.D @ command)
        x = plant.A @ x + plant.B @ command
    return np.array(y)


def state_feedback(plant, Q, R):
    A, B, C, _ = plant
    P = sla.solve_discrete_are(A, B, C.T @ Q @ C, R)
    return np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)


def lqg(plant, Q, R, force_noise, sensor_noise):
    """The optimal strictly causal controller, y to u, from the true model."""
    A, B, C, _ = plant
    unit = np.max(sensor_noise)  # L does not depend on it, but SciPy can fail on small variances
    V = np.diag(np.broadcast_to(sensor_noise / unit, len(C)) ** 2)
    S = sla.solve_discrete_are(A.T, C.T, (force_noise / unit) ** 2 * B @ B.T, V)
    L = A @ S @ C.T @ np.linalg.inv(C @ S @ C.T + V)
    K = state_feedback(plant, Q, R)
    return StateSpace(A - B @ K - L @ C, L, -K, np.zeros((len(K), len(C))))


def closed_loop(plant, controller):
    """The state matrix of a plant under a controller. One of them is strictly causal."""
    c = matrices(controller)
    own = plant.A + plant.B @ c.D @ plant.C
    return np.block([[own, plant.B @ c.C], [c.B @ plant.C, c.A + c.B @ plant.D @ c.C]])


def radius(A):
    return np.abs(np.linalg.eigvals(A)).max()


def stationary_cost(plant, controller, Q, R, force_noise, sensor_noise):
    """The mean of y'Qy + u'Ru, or infinity for an unstable loop."""
    c, A = matrices(controller), closed_loop(plant, controller)
    if radius(A) >= 1:
        return np.inf
    noise = sla.block_diag(force_noise * plant.B, c.B * sensor_noise)
    weight = sla.block_diag(plant.C.T @ Q @ plant.C, c.C.T @ R @ c.C)
    return np.trace(weight @ sla.solve_discrete_lyapunov(A, noise @ noise.T))


def experiment(plant, dt, excitation, rng, *, force=0.0, sensor=0.0, baseline=None, advance=None):
    """Record a run under noise, and under a baseline controller if there is one."""
    x = np.zeros(len(plant.A))
    z = np.zeros(len(baseline.A)) if baseline else None
    u, y = np.array(excitation, dtype=float), np.empty((len(excitation), len(plant.C)))
    noise, pushes = sensor * rng.standard_normal(y.shape), force * rng.standard_normal(u.shape)
    for t in range(len(u)):
        y[t] = plant.C @ x + noise[t]
        if baseline:
            u[t] += baseline.C @ z + baseline.D @ y[t]
            z = baseline.A @ z + baseline.B @ y[t]
        push = u[t] + pushes[t]
        x = advance(x, push) if advance else plant.A @ x + plant.B @ push
    return dd.Trajectory(u, y, dt)


def cartpole_run(seed, rate=50, seconds=60, amplitude=0.5, noise=1):
    """The nonlinear cart-pole under the LQG controller for Q = I, plus a random force."""
    rng, dt = np.random.default_rng(seed), 1 / rate
    plant = paper.discretise(paper.plants.linear_cartpole(), dt)
    run = experiment(
        plant,
        dt,
        amplitude * rng.choice([-1.0, 1.0], (seconds * rate, 1)),
        rng,
        force=noise * CARTPOLE_FORCE_NOISE,
        sensor=noise * CARTPOLE_NOISE,
        baseline=lqg(plant, np.eye(2), np.eye(1), CARTPOLE_FORCE_NOISE, CARTPOLE_NOISE),
        advance=lambda x, force: plants.advance(plants.cartpole, x, force, dt),
    )
    return plant, run


def pendulum_run(seed):
    """A pendulum seen at its tip, and a noisy run under feedback. Seed 0 is the paper's."""
    rng = np.random.default_rng(seed)
    cart, pole, length = np.array([0.5, 0.2, 0.3]) * (2 ** rng.uniform(-1, 1, 3) if seed else 1)
    mass = np.array([[cart + pole, -pole * length], [-pole * length, 4 / 3 * pole * length**2]])
    forces = np.array([[0, 0, -0.1, 0, 1], [0, 9.81 * pole * length, 0, 0, 0]])
    rates = np.vstack([np.eye(2, 5, 2), np.linalg.solve(mass, forces)])
    tip = StateSpace(
        rates[:, :4], rates[:, 4:], np.array([[1, 2 * length, 0, 0]]), np.zeros((1, 1))
    )
    plant, sensor, force = paper.discretise(tip), 10 ** rng.uniform(-4.5, -3.5), 0.01
    baseline = lqg(plant, np.eye(1), np.eye(1), force, sensor)
    signal = 0.3 * rng.choice([-1.0, 1.0], (rng.integers(700, 2000), 1))
    return plant, experiment(
        plant, 0.05, signal, rng, force=force, sensor=sensor, baseline=baseline
    )


def pendulum_verdicts(seed, method, orders=range(3, 17)):
    """For each N: whether the design is accepted, and whether it is stable on the true plant."""
    plant, run = pendulum_run(seed)
    found = {}
    for lags in orders:
        design = dd.synthesise(run, lags=lags, method=method, Q=100, R=1)
        if design.control_law:
            is_stable = radius(closed_loop(plant, design.to_control())) < 1
            found[lags] = design.accepted, is_stable
    return found


def cartpole_cost_ratio(seed, rate):
    """The cost of the default design over that of the model-based optimum."""
    plant, run = cartpole_run(seed, rate)
    problem = (100 * np.eye(2), np.eye(1), CARTPOLE_FORCE_NOISE, CARTPOLE_NOISE)
    ours = dd.lqr(dd.fit(run), 100, 1).to_control()
    optimum = lqg(plant, *problem)
    return stationary_cost(plant, ours, *problem) / stationary_cost(plant, optimum, *problem)


def random_plant(rng, inputs, outputs, order, *, unstable=False, delay=0):
    """Random real and complex modes in a random basis, behind an input delay."""
    blocks = []
    while (left := order - sum(map(len, blocks))) > 0:
        size = rng.uniform(1.01, 1.1) if unstable and not blocks else rng.uniform(0.3, 0.95)
        if left > 1 and rng.random() < 0.5:
            angle = rng.uniform(0.1, 1.2)
            c, s = np.cos(angle), np.sin(angle)
            blocks.append(size * np.array([[c, -s], [s, c]]))
        else:
            blocks.append(np.array([[size]]))
    basis = np.linalg.qr(rng.standard_normal((order, order)))[0]
    A = basis @ sla.block_diag(*blocks) @ basis.T
    B, C = rng.standard_normal((order, inputs)), rng.standard_normal((outputs, order))
    for _ in range(delay):
        A = np.block([[A, B], [np.zeros((inputs, len(A) + inputs))]])
        B = np.vstack([np.zeros_like(B), np.eye(inputs)])
        C = np.hstack([C, np.zeros((outputs, inputs))])
    return StateSpace(A, B, C, np.zeros((outputs, inputs)))


def random_case(seed):
    """A noisy random plant and a run of it. Every third is unstable, and run in closed loop."""
    rng = np.random.default_rng(seed)
    m, p = rng.integers(1, 4, 2)
    unstable = seed % 3 == 0
    plant = random_plant(rng, m, p, rng.integers(2, 7), unstable=unstable, delay=rng.integers(4))
    force, sensor = rng.uniform(0.01, 0.1, 2)
    baseline = lqg(plant, 0.1 * np.eye(p), np.eye(m), force, sensor) if unstable else None
    excitation = rng.choice([-1.0, 1.0], (3000, m))
    run = experiment(plant, 0.02, excitation, rng, force=force, sensor=sensor, baseline=baseline)
    return plant, run


def operating_log(seed):
    """A random plant under feedback, with little or no excitation. Every other one is unstable."""
    rng = np.random.default_rng(seed + 5000)
    m, p = rng.integers(1, 4, 2)
    plant = random_plant(rng, m, p, rng.integers(2, 7), unstable=seed % 2, delay=rng.integers(4))
    force, sensor = 10 ** rng.uniform(-2.5, -1, 2)
    baseline = lqg(plant, 10 ** rng.uniform(-1, 1) * np.eye(p), np.eye(m), force, sensor)
    dither = rng.choice([0, 0.1, 0.3, 1]) * force * rng.choice([-1.0, 1.0], (3000, m))
    moves = gaussian_filter1d(rng.standard_normal((3000, m)), rng.choice([5, 20, 60]), axis=0)
    signal = dither + rng.choice([0, 1]) * moves / moves.std()
    return plant, experiment(
        plant, 0.02, signal, rng, force=force, sensor=sensor, baseline=baseline
    )


def pilot_grows(plant, design):
    """Whether the whole pilot, observer included, is unstable on the true plant."""
    rng, pilot = np.random.default_rng(0), design.pilot()
    try:
        y, _ = regulate(plant, lambda _, y: pilot.step(y), 3000, lambda _: 0.0, rng, 1e-3)
    except dd.DdrepError:  # its measurements have grown beyond all bounds
        return True
    return bool(np.ptp(y[2000:], axis=0).max() > 3 * np.ptp(y[:1000], axis=0).max())


def step_to_the_bound(seed):
    """A step to 98% of a bound: on a random plant, or for seed -1 on the cart-pole.

    Gives by how many times its sensor's noise an output passed a bound, whether any measurement
    did, and the share of the step that was made. Every other plant has a rate limit.
    """
    rng, force = np.random.default_rng(seed + 1000), 0.002
    if seed < 0:
        plant, run = cartpole_run(0)
        sensor, force, goal = CARTPOLE_NOISE, CARTPOLE_FORCE_NOISE, np.array([0.49, 0.0])
        bound, limits = np.array([0.5, 0.15]), {"input_min": -10, "input_max": 10}
    else:
        plant, sensor = random_case(seed)[0], 0.002
        (p, m), unstable = plant.D.shape, seed % 3 == 0
        baseline = lqg(plant, 0.1 * np.eye(p), np.eye(m), force, sensor) if unstable else None
        signal = rng.choice([-1.0, 1.0], (3000, m))
        run = experiment(plant, 0.02, signal, rng, force=force, sensor=sensor, baseline=baseline)
        steady = rng.uniform(0.5, 1, m) * rng.choice([-1, 1], m)
        goal = plant.C @ np.linalg.solve(np.eye(len(plant.A)) - plant.A, plant.B @ steady)
        bound = np.maximum(np.abs(goal) / 0.98, 0.5 * np.abs(goal).max())
        limits = {"input_min": -3, "input_max": 3, "input_rate": 15 if seed % 2 else np.inf}
    design = dd.synthesise(run, limits=dd.Limits(**limits, output_min=-bound, output_max=bound))
    if not design.accepted:
        return None
    pilot, seen = design.pilot(), []

    def law(k, y):
        seen.append(y)
        return pilot.step(y, (0 * goal, goal, -goal)[k // 400])

    def push(_):
        return force * rng.standard_normal(plant.B.shape[1])

    y, _ = regulate(plant, law, 1200, push, rng, sensor)
    reached = -y[-50:].mean(axis=0) @ goal / (goal @ goal)
    return ((np.abs(y) - bound) / sensor).max(), (np.abs(seen) > bound).any(), reached


USELESS = ("constant input", "feedback alone", "unrelated noise", "unrelated drift")


def useless_run(name, seed):
    """Data from which no controller should be designed."""
    if name == "feedback alone":
        return cartpole_run(seed, seconds=30, amplitude=0.0)[1]
    u, y = np.random.default_rng(seed).standard_normal((2, 2000))
    if name == "constant input":
        u[:] = 0.0
    return dd.Trajectory(u, y.cumsum() if "drift" in name else y, 0.02)


def steady_error_ratio(push):
    """The observer's steady error over none: on a 2×2 plant, or a non-minimum-phase one."""
    rng, inputs = np.random.default_rng(0), len(push)
    plant = random_plant(rng, 2, 2, 4)
    if inputs == 1:  # (z - 1.5) / ((z - 0.8) (z - 0.6))
        A, C = np.array([[1.4, -0.48], [1, 0]]), np.array([[1, -1.5]])
        plant = StateSpace(A, np.eye(2, 1), C, np.zeros((1, 1)))
    excitation = rng.uniform(-1, 1, (3000, inputs))
    observer = dd.dob(experiment(plant, 0.1, excitation, rng, sensor=1e-3))
    y, _ = regulate(plant, lambda k, y: observer.step(y, np.zeros(inputs)), 1500, lambda k: push)
    return np.abs(y[-1]).max() / np.abs(respond(plant, np.tile(push, (300, 1)))[-1]).max()


def commands_in_other_units(channel=0, scale=1.0, offset=0.0):
    """The force on a pushed cart-pole, for a design that saw one of (u, x, theta) changed."""
    plant, run = cartpole_run(0)
    chosen = np.arange(3) == channel
    scale, offset = np.where(chosen, scale, 1.0), chosen * offset
    seen = dd.Trajectory(run.u * scale[0] + offset[0], run.y * scale[1:] + offset[1:], run.dt)
    design = dd.synthesise(seen, Q=100 / scale[1:] ** 2, R=scale[0] ** -2, integral=0.2)
    controller, observer = design.controller(), design.observer()

    def law(k, y):
        y = y * scale[1:] + offset[1:]
        return (observer.step(y, controller.step(y)) - offset[0]) / scale[0]

    return regulate(plant, law, 300, lambda k: 0.2 * (k > 100))[1]


def large_run(samples):
    """Noisy data from a stable plant with 6 inputs and 6 outputs."""
    rng = np.random.default_rng(0)
    plant, excitation = random_plant(rng, 6, 6, 12), rng.standard_normal((samples, 6))
    return experiment(plant, 0.01, excitation, rng, force=0.05, sensor=0.05)


def daisy(name):
    """Inputs, outputs, and where the last 30% begin."""
    inputs, outputs, _ = DAISY[name]
    table = np.loadtxt(SHARED / "data" / "daisy" / f"{name}.dat")
    return table[:, inputs], table[:, outputs], int(0.7 * len(table))


def score(y, simulated):
    error = np.linalg.norm(y - simulated, axis=0) / np.linalg.norm(y - y.mean(axis=0), axis=0)
    return 100 * (1 - error.mean())


def daisy_score(name):
    u, y, split = daisy(name)
    model = dd.fit(dd.Trajectory(u[:split], y[:split], 1.0))
    return score(y[split:], model.simulate(u)[split:])


def qube(number):
    """The real rotary pendulum, without its first second."""
    path = SHARED / "data" / "tables" / f"qube_{number}.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=501)
    return dd.Trajectory(table[:, 7], table[:, 3:5], 0.002)


def qube_cross_check():
    """Each run's unstable pole in rad/s, and the radius of its loop with the other's model."""
    designs = [dd.synthesise(qube(number)) for number in (1, 2)]
    models = [matrices(design.model.for_control.to_control()) for design in designs]
    loops = map(closed_loop, models[::-1], [d.to_control() for d in designs])
    return [np.log(radius(model.A)) / 0.002 for model in models], [*map(radius, loops)]


def regulate(plant, law, samples, disturbance, rng=None, sensor=0.0, x=None):
    """Close a loop with `law(k, y)`. Returns the true outputs and the effective inputs."""
    x = np.zeros(len(plant.A)) if x is None else np.array(x, dtype=float)
    outputs, inputs = [], []
    for k in range(samples):
        y = plant.C @ x
        noise = sensor * rng.standard_normal(len(y)) if np.any(sensor) else 0.0
        u = law(k, y + noise) + disturbance(k)
        outputs.append(y)
        inputs.append(u)
        x = plant.A @ x + plant.B @ u
    return np.array(outputs), np.array(inputs)


def kalman_observer(plant, noise, drift=1e-2):
    """step(y, u0) of the time-varying Kalman filter for an unknown start and a drifting push."""
    n = len(plant.A)
    A = np.block([[plant.A, plant.B], [np.zeros((1, n)), np.eye(1)]])
    B, C = np.r_[plant.B[:, 0], 0], np.r_[plant.C[0], 0]
    x, P = np.zeros(n + 1), np.diag([1.0] * n + [0.0])

    def step(y, u0):
        nonlocal x, P
        gain = P @ C / (C @ P @ C + noise**2)
        x, P = x + gain * (y - C @ x), P - np.outer(gain, C @ P)
        u = u0 - x[-1]
        x, P = A @ x + B * u, A @ P @ A.T + np.diag([0.0] * n + [drift])
        return u

    return step


def observer_error_ratios(seed, start, noise=1e-4, true_model=False):
    """The paper's observer example under sensor noise: RMS errors of y and u, over no observer."""
    rng, plant = np.random.default_rng(seed), paper.discretise(paper.mass_spring_damper(), 0.05)
    run = experiment(plant, 0.05, rng.uniform(-1, 1, (6000, 1)), rng, sensor=noise)
    step = kalman_observer(plant, noise) if true_model else dd.dob(run).step

    def command(k, _=None):
        return np.array([float(k >= 50)])

    def disturbance(k):
        return 0.5 * np.sin(0.02 * k)

    ideal = regulate(plant, command, 500, lambda k: 0.0, x=start)
    bare = regulate(plant, command, 500, disturbance, x=start)
    ours = regulate(plant, lambda k, y: step(y, command(k)), 500, disturbance, rng, noise, start)
    return [np.linalg.norm(ours[i] - ideal[i]) / np.linalg.norm(bare[i] - ideal[i]) for i in (0, 1)]
