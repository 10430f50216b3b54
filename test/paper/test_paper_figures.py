"""Every row of "What reproduces", in the README that comes with the paper."""

from contextlib import suppress

import numpy as np
import pytest
from matplotlib.figure import Figure

import ddrep_ros as dd
from benchmarks.scenarios import state_feedback
from examples import paper_figures as script
from examples.paper_figures import MASSES, PENDULUM, SUBMARINE, experiments


@pytest.fixture
def figure(shared):
    return lambda name: np.genfromtxt(
        shared / f"paper/figures/{name}.csv", delimiter=",", names=True
    )


@pytest.mark.parametrize("signal", ["prbs", "multisine", "uniform"])
def test_the_latent_poles_of_the_masses(signal):
    u = dd.excitation(signal, 200, [1.0])
    model = dd.fit(script.drive(MASSES.plant, lambda k, _: u[k], 200, np.zeros(4)), 6, "paper")
    expected = [-0.66687788 - 0.47136933j, -0.66687788 + 0.47136933j]
    assert np.sort_complex(model.latent_poles()) == pytest.approx(expected, abs=1e-7)
    assert len(model.poles()) == 6
    assert all(np.abs(model.zeros() - pole).min() < 1e-4 for pole in expected)


def test_forward_prediction(figure, rng):
    published = figure("forward")
    ours = script.forward(rng, len(published))
    assert ours["true"] == pytest.approx(published["true"], abs=1e-12)
    assert ours["Moore-Penrose"] == pytest.approx(published["pinv"], abs=1e-6)


def test_another_generalized_inverse_can_diverge(rng):
    curves = [script.forward(rng, 300) for _ in range(10)]
    for curve in curves:
        assert curve["another inverse"][6] == pytest.approx(curve["true"][6], abs=1e-6)
    assert not all(np.abs(curve["another inverse"]).max() < 1e3 for curve in curves)


def test_the_observer(figure, rng):
    inputs, outputs = figure("dob_input"), figure("dob_output")
    runs = script.observer(rng).values()
    for run, u, y in zip(runs, inputs.dtype.names[1:], outputs.dtype.names[1:], strict=True):
        assert run.u[:, 0] == pytest.approx(inputs[u], abs=1e-8)
        assert run.y[:, 0] == pytest.approx(outputs[y], abs=1e-8)


def test_the_h2_norm_of_the_pendulum(rng):
    runs = experiments(PENDULUM, 10, 50, rng)
    ours = [script.log_h2_norm(PENDULUM, runs, lags) for lags in (4, 6, 8, 12, 16)]
    assert ours == pytest.approx([4.566412, 3.899814, 3.519042, 3.060810, 2.790705], abs=2e-6)


def test_the_h2_norm_of_the_submarine(rng):
    runs = experiments(SUBMARINE, 10, 100, rng)
    ours = [script.log_h2_norm(SUBMARINE, runs, lags) for lags in (4, 8, 16)]
    assert ours[::2] == pytest.approx([6.8, 4.35], abs=0.4)
    assert ours[0] > ours[1] > ours[2]


@pytest.mark.parametrize("lags", [4, 6, 12])
def test_the_submarine_dives(figure, rng, lags):
    depth, effort = figure("lqr_y1")[f"N{lags}"], figure("lqr_unorm")[f"N{lags}"]
    run = script.regulated(SUBMARINE, experiments(SUBMARINE, 10, 100, rng), lags, rng)
    assert run.y[-1, 0] == pytest.approx(depth[-1], abs=0.3)
    assert np.abs(run.y[:, 1]).max() < 3 * np.abs(figure("lqr_y2")[f"N{lags}"]).max()
    # The first input is the model-based optimum for every N. The plot has that for N = 12 only.
    optimum = state_feedback(SUBMARINE.plant, 100 * np.eye(2), np.eye(2)) @ [0, 0, -5, 0]
    assert run.u[0] == pytest.approx(optimum, rel=1e-4)
    assert lags < 12 or np.hypot(*run.u[0]) == pytest.approx(effort[0], rel=0.01)


@pytest.mark.parametrize("lags", [4, 6])
def test_the_plots_other_first_inputs_are_rounding_errors(figure, rng, monkeypatch, lags):
    def with_the_inverse_formed(target, matrix, _):
        return target @ np.linalg.pinv(matrix, max(matrix.shape) * np.finfo(float).eps)

    monkeypatch.setattr("ddrep_ros.paper.pseudoinverse.least_norm", with_the_inverse_formed)
    first = []
    for _ in range(30):
        with suppress(dd.DdrepError):  # such a fit may lose too many digits for any design
            runs = experiments(SUBMARINE, 10, 100, rng)
            first.append(np.hypot(*script.regulated(SUBMARINE, runs, lags, rng, 2).u[0]))
    assert min(first) < figure("lqr_unorm")[f"N{lags}"][0] < max(first)


def test_more_lags_filter_noise_in_the_loop(rng):
    runs = experiments(PENDULUM, 10, 50, rng)
    spread = [script.regulated(PENDULUM, runs, n, rng, 600).y[200:].std() for n in (4, 6, 12)]
    assert 1 > spread[0] > spread[1] > spread[2]


def test_more_lags_withstand_noise_in_the_data(rng):
    def settled(lags):
        data = (experiments(PENDULUM, 10, 50, rng, 1e-4) for _ in range(10))
        return sum(np.abs(script.regulated(PENDULUM, d, lags, rng).y[-20:]).max() < 1 for d in data)

    assert settled(12) > settled(4)


def test_the_snr_grows_with_the_lags(figure, rng):
    published = figure("SNRsvd")["snr"]
    ours = script.signal_to_noise(rng, range(4, 4 + len(published)))
    assert np.corrcoef(ours, published)[0, 1] > 0.95
    assert ours[-1] - ours[0] == pytest.approx(published[-1] - published[0], abs=4)


def test_p7_the_script_draws_each_figure_with_the_paper_s_orders(tmp_path, figure, rng):
    script.main(tmp_path)
    drawn = {path.stem for path in tmp_path.iterdir() if path.read_bytes().startswith(b"\x89PNG")}
    names = ("forward", "poles", "snr", "pendulum", "h2", "submarine", "observer")
    assert drawn == {f"paper_{name}" for name in names}
    script.draw_pendulum(page := Figure(), rng)
    for axes, name in zip(page.axes, ("lqr_siso_on", "lqr_siso_both"), strict=True):
        labels = [line.get_label().replace(" = ", "") for line in axes.lines]
        assert labels == [*figure(name).dtype.names[1:]]
    script.draw_forward(page := Figure(), rng)
    assert np.ptp(page.axes[0].get_ylim()) < 5  # the true curve, which spans 0.5, can be seen
