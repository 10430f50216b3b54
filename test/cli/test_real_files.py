"""Files as real loggers and robots write them."""

import json
import logging
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import machines
from ddrep_ros import progress
from ddrep_ros.nodes.bringup import parameter_file
from support import require
from support.data import lag_messages, typestore, write_bag, write_csv


def test_true_uneven_stamps_are_used(shared):
    (run,) = dd.read(shared / "data/misread/exact_uneven_stamps.csv", "u", ["y", "clock"])
    assert np.diff(run.y[:, 1]) == pytest.approx(run.dt, rel=1e-3)


def test_stamps_that_only_jitter_are_not(tmp_path, rng):
    time = 0.01 * np.arange(1000)
    y = np.sin(3 * time)
    path = write_csv(tmp_path / "a.csv", "time,u,y", time + rng.uniform(0, 0.003, 1000), y, y)
    assert dd.read(path, "u", "y")[0].y[:, 0] == pytest.approx(y, abs=1e-9)


def test_a_real_direct_term_is_kept_under_a_noisy_input(shared):
    (run,) = dd.read(shared / "data/misread/lead.csv", "u", "y")
    split = int(0.7 * len(run))
    y, simulated = run.y[split:], dd.fit(run[:split]).simulate(run.u)[split:]
    assert 100 * (1 - np.linalg.norm(y - simulated) / np.linalg.norm(y - y.mean())) > 85


@pytest.mark.extras
def test_a_lerobot_episode_gives_whole_arrays(shared):
    require(find_spec("pyarrow"), "pyarrow")
    from pyarrow.parquet import read_table

    path = shared / "data/real_arms/g1/g1_ep0.parquet"
    (run,), table = dd.read(path, "action", "observation.state[0..6]"), read_table(path).to_pydict()
    assert np.array_equal(run.u, table["action"])
    assert np.array_equal(run.y, np.array(table["observation.state"])[:, :7])


@pytest.mark.extras
def test_parquet_with_nulls_structures_and_ragged_lists(tmp_path, caplog):
    require(find_spec("pyarrow"), "pyarrow")
    from pyarrow import parquet, table

    time, path = (
        np.datetime64("2025-01-01") + np.arange(50) * np.timedelta64(20, "ms"),
        tmp_path / "a",
    )
    rows = {"when": time, "u": [1.0, None] * 25, "pose": [{"x": k} for k in range(50)]}
    parquet.write_table(table(rows | {"hits": [[0] * k for k in range(50)]}), path)
    (run,) = dd.read(path, "u", "pose.x")
    assert (run.dt, run.u.min(), run.y[:, 0].tolist()) == (pytest.approx(0.02), 1, [*range(50)])
    assert "left out hits" in caplog.text
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(dd.DdrepError, match="damaged"):
        dd.read(path, "u", "pose.x")


@pytest.mark.parametrize(
    ("inputs", "outputs"), [("a..b", "y"), ("2..3", "4-5"), ("t.csv:a..b", "y[0..1]")]
)
def test_ranges_and_arrays_of_columns(tmp_path, rng, inputs, outputs):
    values = rng.normal(size=(50, 4)).round(3)
    path = write_csv(tmp_path / "t.csv", "time,a,b,y[0],y[1]", 0.1 * np.arange(50), values)
    (run,) = dd.read(path, inputs, outputs)
    assert np.array_equal(np.hstack([run.u, run.y]), values)
    with pytest.raises(dd.DdrepError, match="Swap them"):
        dd.read(path, "b..a", outputs)


def test_an_empty_column_of_an_array_is_not_skipped(tmp_path):
    (tmp_path / "t.csv").write_text(
        "time,u,y[0],y[1]\n" + "".join(f"0.{k},{k},{k},\n" for k in range(9))
    )
    with pytest.raises(dd.DdrepError, match=r"y\[1\]"):
        dd.read(tmp_path / "t.csv", "u", "y")


def test_all_the_joints_of_a_bag(tmp_path):
    path = write_bag(tmp_path / "bag", lag_messages(typestore()), typestore())
    each = [f"/joint_states:position[{joint}]" for joint in ("other", "wheel")]
    whole, named = (dd.read(path, "/command", y)[0] for y in ("joint_states:position", each))
    assert np.array_equal(whole.y, named.y)


def test_a_log_that_is_far_too_fast_is_thinned(shared, ddrep, tmp_path):
    files = [shared / f"data/real_arms/tx40/{name}_data.csv" for name in ("curr", "pos_read")]
    flags = "-u", "curr_data:1..6", "-y", "pos_read_data:1..6", "--dt", 0.0002, "--out", tmp_path
    summary = json.loads(ddrep("design", *files, *flags, "--json")[1])
    assert summary["accepted"], summary
    assert 0.001 <= summary["dt"] <= 0.02
    assert any("it was thinned" in note for note in summary["notes"])


def test_the_search_for_weights_is_bounded_and_names_its_steps(rng, caplog):
    u, echo = rng.normal(size=(9001, 3)), np.r_[1, np.zeros(119), -0.5]
    y = lfilter([0, 0.2], [1, -0.9], u, axis=0) + lfilter(
        [0.1], echo, rng.normal(size=u.shape), axis=0
    )
    with caplog.at_level(logging.INFO, progress.PROGRESS.name):
        design = dd.synthesise(dd.Trajectory(u, y, 0.01))
    assert design.model.for_control.lags <= 48
    assert "Trying weights" in caplog.text


def test_replay_gives_the_commands_of_the_pilot_that_drove(ddrep, tmp_path):
    robot = machines.GearedMotor()
    design, _ = machines.tuned(robot, duration=30)
    assert design.curves or design.mechanics
    dd.save(design, tmp_path / "design.json")
    lags, pilot, robot = design.model.for_control.lags, design.pilot(), machines.GearedMotor()
    pilot.reset(dd.Trajectory(np.zeros(lags), np.zeros(lags), robot.dt))
    y, u = machines.follow(robot, pilot, [[0.5]] * 300)
    y, u = (np.r_[np.zeros(lags), each[:, 0]] for each in (y, u))
    path = write_csv(tmp_path / "run.csv", "time,u1,y1", robot.dt * np.arange(len(y)), u, y)
    assert ddrep("replay", tmp_path / "design.json", path, "--reference", 0.5)[0] == 0
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", names=True)
    (command,) = (name for name in table.dtype.names if "command" in name)
    assert table[command][lags:] == pytest.approx(u[lags:], abs=1e-5)


def test_a_line_indented_with_a_tab_is_the_one_that_is_blamed(tmp_path):
    (tmp_path / "a.yaml").write_text("/**:\n  ros__parameters:\n    a: 1\n\tb: 2\n    c: 3\n")
    with pytest.raises(dd.DdrepError, match=r"Line 4 of .* tab"):
        parameter_file.load(tmp_path / "a.yaml", "/gate")
