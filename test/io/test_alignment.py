import numpy as np
import pytest

from ddrep_ros.io.alignment.grid import Span, align
from ddrep_ros.io.series import Series
from support.data import lag_plant

U, Y = lag_plant()
T = 1000 + 0.02 * np.arange(600)
COMMAND = Series("u", U, T + 0.002)


def aligned(*outputs, command=COMMAND, span=None):
    recording = align([command], outputs, span or Span())
    return recording.runs, " ".join(recording.notes)


def assert_paired(runs, *lengths):
    """Each run is a stretch of the original pairs."""
    assert [len(run) for run in runs] == list(lengths)
    for run in runs:
        start = Y.tolist().index(run.y[0, 0])
        assert run.y[:, 0].tolist() == Y[start:][: len(run)].tolist()
        assert run.u[:, 0].tolist() == U[start:][: len(run)].tolist()


def test_jitter(rng):
    time = T + rng.uniform(-0.004, 0.004, 600)
    runs, notes = aligned(Series("y", Y, time), command=Series("u", U, time + 0.001))
    assert_paired(runs, 600)
    assert "jitter" in notes


def test_repeated_swapped_and_zero_stamps():
    order = np.r_[:100, 99, 100, 102, 101, 103:600]
    stamps = np.where(order == 300, 0.0, T[order])
    runs, notes = aligned(Series("y", Y[order], np.sort(T[order]) + 0.001, stamps))
    assert_paired(runs, 600)
    for note in ("1 sample(s) out of order", "1 sample(s) of a repeated", "1 zero stamp"):
        assert note in notes


@pytest.mark.parametrize(
    ("ahead", "note"), [(0.77, "offset by +0.77"), (-1.7e9, "simulation time")]
)
def test_clocks_that_disagree(ahead, note):
    wall = T + 1.7e9
    runs, notes = aligned(Series("y", Y, wall, wall + ahead), command=Series("u", U, wall + 0.002))
    assert_paired(runs, 600)
    assert note in notes


def test_gaps_spikes_and_nan_split_the_run():
    y, kept = Y.copy(), np.r_[:100, 110:600]
    y[[200, 400]] = 500.0, np.nan
    runs, notes = aligned(Series("y", y[kept], T[kept]))
    assert_paired(runs, 100, 90, 199, 199)
    for note in ("10 sample(s) are missing", "1 spike(s)", "1 NaN", "Split at 3 gap(s)"):
        assert note in notes


def test_a_real_step_is_kept():
    runs, notes = aligned(Series("y", Y + 500 * (T[300] < T), T))
    assert ([len(run) for run in runs], notes) == ([600], "")


def test_commands_sent_only_on_change_are_held(rng):
    changes = np.r_[0, np.sort(rng.choice(np.arange(1, 600), 60, replace=False))]
    (run,), notes = aligned(Series("y", Y, T), command=Series("u", U[changes], T[changes] + 0.002))
    assert run.u[:, 0].tolist() == np.repeat(U[changes], np.diff(np.r_[changes, 600])).tolist()
    assert "held the last command for 539" in notes


def test_the_slowest_output_sets_the_rate():
    fast = 1000 + 0.005 * np.arange(2400)
    runs, notes = aligned(Series("y", Y, T), Series("fast", fast, fast))
    assert_paired(runs, 600)
    assert runs[0].y[:, 1] == pytest.approx(T, abs=1e-9)
    assert "thinned" in notes


def test_a_span_and_a_longer_sample_time():
    runs, notes = aligned(Series("y", Y, T), span=Span(2, 4.01))
    assert_paired(runs, 101)
    assert runs[0].y[0] == Y[100]
    assert "Left out 499" in notes
    (run,), _ = aligned(Series("y", Y, T), span=Span(sample_time=0.06))
    assert (run.dt, run.y[:, 0].tolist()) == (0.06, Y[::3].tolist())
    assert run.u[:, 0] == pytest.approx(U.reshape(-1, 3).mean(axis=1))


def test_time_that_jumps_back_starts_a_new_run():
    time = np.r_[T[:300], T[:300]]
    runs, notes = aligned(Series("y", Y, time), command=Series("u", U, time + 0.002))
    assert_paired(runs, 300, 300)
    assert "jumps back" in notes


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spread", ["uniform", "normal"])
def test_the_regular_clock_behind_jittered_arrivals_is_recovered(seed, spread):
    rng, (u, y), numbers = np.random.default_rng(seed), lag_plant(3000), np.arange(3000)
    jitter = rng.uniform(-0.2, 0.2, 3000) if spread == "uniform" else rng.normal(0, 0.2, 3000)
    arrival = np.maximum.accumulate(0.02 * (numbers + jitter)) + 1e-6 * numbers / 3000
    recording = align([Series("u", u, arrival + 0.001)], [Series("y", y, arrival)], Span())
    assert recording.runs[0].dt == pytest.approx(0.02, rel=1e-3)
    errors = np.concatenate([r.y[1:] - 0.8 * r.y[:-1] - 0.4 * r.u[:-1] for r in recording.runs])
    assert len(errors) > 2950
    assert errors.std() < 0.02  # the noise alone gives 0.013
