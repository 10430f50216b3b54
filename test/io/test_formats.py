"""Stored runs and designs. A file in test/samples is never changed: each version adds its own."""

import json

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.scenarios import StateSpace, regulate
from ddrep_ros.io.migrations import DESIGN as DESIGN_FORMAT
from ddrep_ros.io.migrations import RUN, heading
from support import ROOT

SAMPLES = ROOT / "test/samples"
DESIGN = SAMPLES / "design_v1.json"
LAG = StateSpace(*np.reshape([0.8, 0.4, 1, 0], (4, 1, 1)))  # the plant behind the samples


@pytest.mark.parametrize("version", range(1, heading(RUN)["version"] + 1))
def test_every_run_version_opens_whole(version):
    (run,) = dd.read(SAMPLES / f"run_v{version}.csv")
    assert (len(run), run.dt) == (200, 0.02)
    assert run.y[1:] == pytest.approx(0.8 * run.y[:-1] + 0.4 * run.u[:-1], abs=0.005)


@pytest.mark.parametrize("version", range(1, heading(DESIGN_FORMAT)["version"] + 1))
def test_every_design_version_opens_whole(version):
    design = dd.load(SAMPLES / f"design_v{version}.json")
    assert (design.accepted, design.inputs, design.dt) == (True, ["command:data"], 0.02)
    assert design.model.to_control().dcgain() == pytest.approx(2, rel=0.01)
    controller, observer = design.controller(), design.observer()
    y, u = regulate(LAG, lambda k, y: observer.step(y, controller.step(y, [1])), 500, lambda k: 0.2)
    assert y[-1] == pytest.approx(1, abs=1e-3)
    assert observer.estimate == pytest.approx(0.2, abs=0.01)
    assert u.max() == pytest.approx(0.6 + 0.2)


def test_a_saved_design_steps_identically_and_replaces_nothing(tmp_path, cartpole_design, rng):
    path = tmp_path / "design.json"
    path.write_text("earlier")
    assert "design.1.json" in dd.save(cartpole_design, path)[0]
    assert (tmp_path / "design.1.json").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2
    y = 1e-3 * rng.standard_normal((200, 2))

    def commands(design):
        controller, observer = design.controller(), design.observer()
        return [observer.step(sample, controller.step(sample)).item() for sample in y]

    assert commands(dd.load(path)) == commands(cartpole_design)


def test_a_run_cut_off_in_a_row_loses_only_that_row(tmp_path, caplog):
    (tmp_path / "run.csv").write_text((SAMPLES / "run_v1.csv").read_text()[:-3])
    assert len(dd.read(tmp_path / "run.csv")[0]) == 199
    assert "cut off" in caplog.text


def changed(*keys, to):
    entries = parent = json.loads(DESIGN.read_text())
    for key in keys[:-1]:
        parent = parent[key]
    parent[keys[-1]] = to
    return json.dumps(entries)


DAMAGE = {
    "cut off": lambda: DESIGN.read_text()[:300],
    "not a design": lambda: "[1, 2]",
    "version 99.*Upgrade": lambda: changed("version", to=99),
    "lacks 'feedback'": lambda: changed("controller", to={}),
    "not finite": lambda: changed("model", "u0", to=[float("nan")]),
    "has shape": lambda: changed("controller", "feedforward", to=[[1, 2]]),
    "lags is 100000": lambda: changed("model", "equation", "a", to=[[]] * 100_000),
    "delay is 1000000000000": lambda: changed("observer", "delay", to=10**12),
    "number of inputs is 5000": lambda: changed("inputs", to=["u"] * 5000),
    "contradicts": lambda: changed("reasons", to=["Rejected."]),
    "limit of 64 MB": lambda: " " * (65 << 20),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_design_names_the_cause(tmp_path, message):
    (tmp_path / "design.json").write_text(DAMAGE[message]())
    with pytest.raises(dd.DdrepError, match=message):
        dd.load(tmp_path / "design.json")
