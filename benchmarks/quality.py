"""How good the default designs are. Nothing here depends on the machine."""

import numpy as np

import ddrep_ros as dd
from benchmarks import scenarios
from benchmarks.measure import row


def rows():
    for rate, most in ((50, 1.05), (200, 1.15)):
        ratios = [scenarios.cartpole_cost_ratio(seed, rate) for seed in range(20)]
        what = f"Cart-pole at {rate} Hz: cost over the LQG optimum, median of 20 seeds"
        yield row(what, np.median(ratios), f"worst {max(ratios):.3g}", most=most)
    yield from verdicts()
    yield from observer()
    for what, change in (("times 1000", {"scale": 1000}), ("plus 100", {"offset": 100})):
        plain = scenarios.commands_in_other_units()
        changed = (scenarios.commands_in_other_units(channel, **change) for channel in range(3))
        difference = max(np.abs(commands - plain).max() for commands in changed)
        yield row(
            f"Cart-pole, any one channel {what}: largest change of force, N", difference, most=1e-5
        )
    if scenarios.SHARED.is_dir():
        yield from real_data()


def verdicts():
    radii = []
    for seed in range(100):
        plant, run = scenarios.random_case(seed)
        if (design := dd.synthesise(run)).accepted:
            loop = scenarios.closed_loop(plant, design.to_control())
            radii.append(scenarios.radius(loop))
    yield row("100 random plants: designs accepted", len(radii), least=90)
    yield row("Of those, unstable on the true plant", sum(r >= 1 for r in radii), most=0)
    logs = [(plant, dd.synthesise(run)) for plant, run in map(scenarios.operating_log, range(400))]
    grows = [scenarios.pilot_grows(plant, design) for plant, design in logs if design.accepted]
    what = "400 random plants under feedback, with little or no excitation: accepted and unstable"
    yield row(what, sum(grows), f"{len(grows)} accepted", most=0)
    cases = [
        (lags, *verdict)
        for seed in range(20)
        for method in ("auto", "paper")
        for lags, verdict in scenarios.pendulum_verdicts(seed, method).items()
    ]
    falls = [is_stable for _, is_accepted, is_stable in cases if is_accepted]
    what = "20 pendulums under noise, N from 3 to 16, both methods: accepted and unstable"
    yield row(what, falls.count(False), f"{len(falls)} of {len(cases)} accepted", most=0)
    stands = [is_accepted for lags, is_accepted, is_stable in cases if is_stable and lags >= 12]
    yield row(
        "Of the stable ones with N of 12 or more: share accepted", np.mean(stands), least=0.75
    )
    runs = [scenarios.useless_run(name, seed) for name in scenarios.USELESS for seed in range(10)]
    accepted = sum(dd.synthesise(run).accepted for run in runs)
    yield row(
        f"{len(runs)} runs with no excitation or an unrelated output: accepted", accepted, most=0
    )


def observer():
    def medians(start, **options):
        return np.median(
            [scenarios.observer_error_ratios(s, start, **options) for s in range(20)], 0
        )

    for name, start in (("at rest", scenarios.AT_REST), ("displaced", scenarios.DISPLACED)):
        figures = medians(start), medians(start, true_model=True), (0.15, 0.25)
        for signal, ours, kalman, most in zip(("output", "input"), *figures, strict=True):
            what = f"Observer, masses {name}: {signal} error over no observer, median of 20 seeds"
            yield row(what, ours, f"Kalman filter on the true model {kalman:.3g}", most=most)
    for name, push in (("non-minimum-phase", [0.5]), ("2×2", [0.5, -0.3])):
        what = f"Observer, {name} plant: steady error over no observer"
        yield row(what, scenarios.steady_error_ratio(push), most=1e-3)


def real_data():
    leads = []
    for name, (*_, published) in scenarios.DAISY.items():
        leads.append((ours := scenarios.daisy_score(name)) - published)
        yield row(f"DaISy `{name}`: score", ours, f"SIPPY {published}", least=published - 2)
    yield row("DaISy: mean lead over SIPPY", np.mean(leads), least=0)
    for number, pole, radius in zip((1, 2), *scenarios.qube_cross_check(), strict=True):
        yield row(f"Real pendulum, run {number}: unstable pole, rad/s", pole, least=12, most=16)
        yield row("Its design on the other run's model: 1 - spectral radius", 1 - radius, least=0)
