"""Comparing, judging and exporting designs, and the files and scripts around them."""

import json
import shutil
import subprocess

import control
import numpy as np
import pytest
import yaml
from scipy.signal import lfilter

import ddrep_ros as dd
from ddrep_ros.io.stored import dumps
from ddrep_ros.nodes.bringup.replaying import replay_flags
from support import ROOT, require
from support.data import lag_messages, lag_plant, typestore, write_bag, write_csv

CHANNELS = "-u", "u", "-y", "y"


def logged(path, u, y, dt=0.02):
    return write_csv(path, "time,u,y", dt * np.arange(len(u)), u, y)


def summary(ddrep, *words):
    code, out, _ = ddrep(*words, "--json")
    return code, json.loads(out)


@pytest.fixture(scope="module")
def lag():
    run = dd.Trajectory(*lag_plant(1500), 0.02, inputs=["u"], outputs=["y"])
    return dd.synthesise(run, limits=dd.Limits(-2, 2))


def test_several_n_stand_side_by_side_and_the_best_accepted_one_is_saved(ddrep, tmp_path):
    u = np.random.default_rng(0).uniform(-1, 1, 1500)
    y = lfilter([0, 0, 0, 0.1], [1, -1.6, 0.8], u) + np.random.default_rng(1).normal(0, 0.003, 1500)
    flags = logged(tmp_path / "a.csv", u, y), *CHANNELS, "--lags", "1,4,8", "--out", tmp_path
    code, result = summary(ddrep, "design", *flags)
    compared = result["compared"]
    assert [(each["lags"], each["accepted"]) for each in compared] == [(1, 0), (4, 1), (8, 1)]
    best = min(compared[1:], key=lambda each: each["h2_norm"])["lags"]
    assert (code, result["lags"], dd.load(tmp_path / "design.json").model.lags) == (0, best, best)
    assert compared[2]["latent_poles"] == 8 - 2 - 1  # the delay's pole at 0 is the plant's
    assert "Side by side" in (tmp_path / "report.html").read_text()
    assert "accepted, and chosen" in ddrep("design", *flags)[1]


@pytest.mark.parametrize(("gain", "score"), [(1.0, 97), (0.5, 0)])
def test_validate_scores_the_model_on_another_recording(ddrep, tmp_path, gain, score):
    u, y = lag_plant(seed=1)
    files = (
        logged(tmp_path / "a.csv", *lag_plant()),
        "--validate",
        logged(tmp_path / "b.csv", u, gain * y),
    )
    result = summary(ddrep, "design", *files, *CHANNELS, "--out", tmp_path)[1]
    assert result["validation_fit"] == pytest.approx([score], abs=2)


def test_the_parameter_file_gives_the_node_s_design_and_a_flag_wins(ddrep, tmp_path):
    values = {"inputs": ["/command"], "outputs": ["joint_states:position[wheel]"]}
    values |= {"input_min": [-1], "input_max": [1], "lqr.q": [10], "lqr.r": [2], "model.lags": 3}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    bag = write_bag(tmp_path / "bag", lag_messages(typestore()), typestore())
    flags = "--config", tmp_path / "robot.yaml", "-R", 5, "--delay", 2, "--out", tmp_path
    assert ddrep("design", bag, *flags)[0] == 0
    design = dd.load(tmp_path / "design.json")
    law = design.control_law
    assert (design.model.lags, law.Q.item(), law.R.item()) == (3, 10, 5)
    assert (design.observer_law.delay, design.limits.inputs(1)[1]) == (2, 1)


def test_a_direct_term_that_may_be_feedback_is_named_and_taken_on_request(shared):
    runs = dd.read(shared / "data/daisy/winding.dat", "1..5", "6..7", dt=1)
    plain, direct = (dd.synthesise(runs, direct=each) for each in (False, True))
    assert any("direct=True" in note for note in plain.notes)
    assert np.mean(direct.fit) > np.mean(plain.fit) + 5
    assert dd.fit(runs, direct=True).equation.b[0].any()


@pytest.mark.parametrize(
    ("gains", "since"),
    [([1, 1, 1], None), ([1, 1, 0.4], 20), ([2, 2, 2], 0), ([1, 0.4, 1], None)],
    ids=["the same", "changed", "another plant", "for a while"],
)
def test_r5_a_replay_says_whether_the_design_fits_and_since_when(
    ddrep, tmp_path, lag, gains, since
):
    u, noise = lag_plant(1500, seed=2)[0], np.random.default_rng(3).normal(0, 0.01, 1500)
    y = lfilter([0, 0.4], [1, -0.8], u * np.repeat(gains, [700, 300, 500])) + noise
    dd.save(lag, tmp_path / "design.json")
    words = "replay", tmp_path / "design.json", logged(tmp_path / "a.csv", u, y), "--verdict-only"
    code, result = summary(ddrep, *words)
    assert (code, result["fits"]) == (since is not None, since is None)
    assert result["since"] == (None if since is None else pytest.approx(since, abs=2))
    assert ("does not fit" in ddrep(*words)[1]) == (since is not None)
    assert not (tmp_path / "replay.csv").exists()


def test_r5_a_replay_takes_several_designs_and_names_a_rejected_one(ddrep, tmp_path, lag):
    dd.save(lag, tmp_path / "good.json")
    rejected = json.loads(dumps(lag)) | {"reasons": ["It is too bold."], "accepted": False}
    (tmp_path / "bad.json").write_text(json.dumps(rejected))
    log = logged(tmp_path / "a.csv", *lag_plant(seed=2))
    code, out, _ = ddrep("replay", tmp_path / "good.json", tmp_path / "bad.json", log)
    assert (code, out.count("The design fits"), "It is too bold." in out) == (1, 2, True)
    assert {"replay_1.csv", "replay_2_bag"} <= {path.name for path in tmp_path.iterdir()}


def compiled_check(ddrep, design, folder):
    require(shutil.which("cc"), "a C compiler")
    dd.save(design, folder / "design.json")
    for _ in range(2):  # a second export into the same folder adds no second copy of the code
        assert ddrep("export", folder / "design.json", "--out", folder)[0] == 0
    line = "cc -std=c99 -Wall -Wextra -pedantic -Werror *.c -lm && ./a.out"
    return subprocess.run(
        line, shell=True, cwd=folder, capture_output=True, timeout=60, check=False
    )


def test_the_exported_cartpole_matches_python_and_the_check_can_fail(
    ddrep, tmp_path, cartpole_design
):
    assert compiled_check(ddrep, cartpole_design, tmp_path).stdout.startswith(b"Passed: over 1000")
    header = tmp_path / "ddrep_design.h"
    header.write_text(
        header.read_text()
        .replace("INPUT_MAX[1] = {10.0}", "INPUT_MAX[1] = {9.0}")
        .replace("INPUT_MIN[1] = {-10.0}", "INPUT_MIN[1] = {-9.0}")
    )
    assert (
        subprocess.run(
            "cc *.c -lm && ./a.out", shell=True, cwd=tmp_path, timeout=60, check=False
        ).returncode
        == 1
    )


def test_an_exported_base_matches_python_whatever_its_names(ddrep, tmp_path, shared):
    runs, names = dd.read(shared / "data/gazebo/diff_drive.csv"), ['*/ "\\ ??/', "Ω\n#error"]
    result = compiled_check(ddrep, dd.synthesise(runs, inputs=names), tmp_path)
    assert result.stdout.startswith(b"Passed"), result


def test_the_c_code_takes_over_at_rest_and_holds_through_a_nan(ddrep, tmp_path, lag):
    compiled_check(ddrep, lag, tmp_path)
    (tmp_path / "check.c").write_text(
        """#include "ddrep.h"
        #include <stdio.h>
        int main(void) {
            ddrep_state state;
            double y = 1.0, u = 0.8, bad = NAN;  /* under a load of -0.3 */
            ddrep_reset(&state, &y, &u);
            ddrep_step(&state, &y, &y, &u);
            int status = ddrep_step(&state, &bad, &y, &u);
            printf("%f %d", u, status == DDREP_NOT_FINITE);
        }"""
    )
    out = subprocess.check_output("cc *.c -lm && ./a.out", shell=True, cwd=tmp_path, timeout=60)
    assert [*map(float, out.split())] == pytest.approx([0.8, 1], abs=1e-4)


def test_what_c_cannot_hold_is_refused_by_name(ddrep, tmp_path):
    code, _, error = ddrep(
        "export", ROOT / "test/samples/aee08bd/lever.json", "--out", tmp_path / "c"
    )
    assert (code, "mechanics" in error, (tmp_path / "c").exists()) == (2, True, False)


@pytest.mark.parametrize("options", [{}, {"delay": 3}, {"Q": 10, "R": 1, "integral": 0.5}])
def test_r8_to_control_closes_the_pilot_s_loop(options):
    design = dd.synthesise(dd.Trajectory(*lag_plant(1500), 0.02), **options)
    assert design.observer_law.delay == options.get("delay", 1)
    (y0,), (u0,), pilot = design.model.y0, design.model.u0, design.pilot()
    load, y, path = np.repeat([0.0, 0.02], 200), 0.0, []
    for push in load:
        path.append(y)
        y = 0.8 * y + 0.4 * (pilot.step([y0 + y])[0] - u0 + push)
    loop = control.feedback(control.ss(0.8, 0.4, 1, 0, 0.02), design.to_control(), sign=1)
    assert control.forced_response(loop, U=load).outputs == pytest.approx(path, abs=1e-6)
    assert max(path) > 0.005 > 10 * abs(path[-1])


def test_r6_names_survive_from_read_to_a_replay_of_the_same_bag(ddrep, tmp_path):
    bag = write_bag(tmp_path / "bag", lag_messages(typestore()), typestore())
    runs = dd.read(bag, "/command:data", "/joint_states:position[wheel]")
    dd.save(dd.synthesise(runs[0][5:]), tmp_path / "design.json")
    assert ddrep("replay", tmp_path / "design.json", bag)[0] == 0


def test_r7_runs_are_saved_and_the_parts_of_a_design_are_refused(tmp_path, lag):
    run = dd.Trajectory(*lag_plant(), 0.02, inputs=["a, b"], outputs=["ω"])
    dd.save([run[:200], run[300:]], tmp_path / "run.csv")
    first, second = dd.read(tmp_path / "run.csv")
    assert (first.inputs, first.outputs, first.dt) == (["a, b"], ["ω"], 0.02)
    assert (first.u.tolist(), second.y.tolist()) == (run.u[:200].tolist(), run.y[300:].tolist())
    for part in (lag.model, lag.controller(), lag.pilot(), [lag.model]):
        with pytest.raises(dd.DdrepError):
            dd.save(part, tmp_path / "part.json")


def test_a_design_is_at_home_in_a_script_and_a_notebook(tmp_path, lag):
    dd.save(lag, tmp_path / "design.json")
    for design, words in (
        (lag, "Held-out"),
        (dd.load(tmp_path / "design.json"), "Stability margins"),
    ):
        dd.save(design, tmp_path / "report.html")
        assert words in (tmp_path / "report.html").read_text()
        assert repr(design).startswith("Design(accepted, inputs=1, outputs=1, dt=0.02, lags=")
    assert lag._repr_html_().startswith('<iframe srcdoc="&lt;!DOCTYPE')


def test_r1_an_action_that_copies_the_next_state_is_rejected(shared):
    design = dd.synthesise(dd.read(shared / "data/misread/next_state.csv", "action", "state"))
    assert design.reasons[0].startswith("No robot was measured")


def test_r2_nothing_is_missing_where_episodes_begin(shared, caplog):
    assert len(dd.read(shared / "data/misread/episodes.csv", "action", "state")) > 1
    assert "missing" not in caplog.text


@pytest.mark.extras
def test_r2_a_lerobot_folder_is_read(shared, tmp_path):
    shutil.copytree(shared / "data/real_arms/g1", tmp_path / "data/chunk-000")
    (tmp_path / "meta").mkdir()
    shutil.copy(shared / "data/commanded/so101.parquet", tmp_path / "meta/tasks.parquet")
    channels = "action[0]", "observation.state[0]"
    whole, each = (
        dd.read(tmp_path, *channels),
        dd.read(sorted(tmp_path.glob("data/*/*")), *channels),
    )
    assert [run.y.tolist() for run in whole] == [run.y.tolist() for run in each]


def test_r3_time_in_another_language_and_two_rates(shared):
    paths = [shared / f"data/misread/rate_{name}.csv" for name in "ab"]
    assert dd.read(paths[0], "Soll", "Ist")[0].dt == 0.016
    runs = dd.read(paths, "Soll", "Ist", sample_time=0.032)
    assert [run.dt for run in runs] == [0.032, 0.032]
    assert dd.fit(runs).to_control().dcgain() == pytest.approx(1, abs=0.03)


def test_r4_a_planned_reference_is_not_called_feedback_and_has_no_efforts(ddrep, shared, tmp_path):
    flags = "-u", "/hebi/joint_commands:position", "-y", "/hebi/joint_states:position"
    result = summary(
        ddrep, "design", shared / "data/commanded/hebi.bag", *flags, "--out", tmp_path
    )[1]
    assert "feedback" not in " ".join(result["reasons"])
    assert "effort_error" not in result


def test_r10_a_line_break_in_a_name_a_design_inspected_and_too_many_columns(ddrep, tmp_path, lag):
    write_csv(tmp_path / "a.csv", 'time,"motor\n(V)",y', 0.02 * np.arange(600), *lag_plant())
    assert len(dd.read(tmp_path / "a.csv", "motor (V)", "y")[0]) == 600
    dd.save(lag, tmp_path / "design.json")
    assert "a design, accepted" in ddrep("inspect", tmp_path / "design.json")[1]
    np.savetxt(tmp_path / "wide.csv", np.ones((5, 10_001)), "%g", ",")
    assert "10,000 columns" in ddrep("inspect", tmp_path / "wide.csv")[2]


def test_r9_the_launch_s_own_replay_leaves_the_results_in_the_output_folder(ddrep, tmp_path, lag):
    values = {"inputs": ["command:data"], "outputs": ["joint_states:position[wheel]"]}
    values |= {"output_dir": str(tmp_path / "results"), "reference": [-0.5]}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    dd.save(lag, tmp_path / "design.json")
    write_bag(tmp_path / "bag", lag_messages(typestore()), typestore())
    given = {"config": "robot.yaml", "design": "design.json", "bag": "bag"}
    arguments = {key: str(tmp_path / name) for key, name in given.items()} | {"namespace": ""}
    assert ddrep("replay", *replay_flags(arguments))[0] == 0
    assert len([*(tmp_path / "results").glob("replay*")]) == 3
