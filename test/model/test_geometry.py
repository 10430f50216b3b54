"""Mechanics on a URDF's geometry, against the closed form of a two-link arm."""

import copy
import json
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks import geometry, machines
from ddrep_ros.model.nonlinear import efforts
from ddrep_ros.model.nonlinear.body import Body
from support import require
from support.leg import DRY, Leg, dynamics, explored, logged, urdf

pytestmark = pytest.mark.extras
TOE = '<link name="toe"/><joint name="toe" type={}<parent link="knee"/><child link="toe"/></joint>'


@pytest.fixture(autouse=True)
def pinocchio():
    require(find_spec("pinocchio"), "Pinocchio")


@pytest.mark.parametrize("scale", [(1, 1), (0.1, -3)])
def test_friction_and_inertia_are_found_for_torques_and_for_currents(scale):
    found = efforts.held_out(logged(scale, 0.3), Body.read(urdf(), None, ["a", "b"]), logged(scale))
    assert found.error.max() < 5  # on motions three times as large
    assert found.learned.friction == pytest.approx(DRY * np.abs(scale), rel=0.05)
    at_centre = np.diag(dynamics(found.learned.mechanics.centre, np.zeros(2))[0])
    assert found.learned.inertia == pytest.approx(at_centre * scale, rel=0.03)


def test_a_design_holds_far_from_its_experiment_and_is_stored_whole(tmp_path):
    (tmp_path / "leg.urdf").write_text(urdf())
    design = dd.synthesise(explored(), limits=Leg.limits, urdf=tmp_path / "leg.urdf")
    dd.save(design, tmp_path / "design.json")
    (tmp_path / "leg.urdf").unlink()
    path = machines.move([1.2, -1.2], 400, 700)
    for each in (copy.deepcopy(design), dd.load(tmp_path / "design.json")):
        pilot = each.pilot()
        pilot.reset(dd.Trajectory(np.zeros((300, 2)), np.zeros((300, 2)), Leg.dt))
        y, _ = machines.follow(Leg(), pilot, [path[k : k + 100] for k in range(600)])
        assert np.abs(y - path[:600]).max() < 0.002
        assert pilot.feedforward == pytest.approx(dynamics(path[-1], np.zeros(2))[1], abs=DRY)


def test_a_wrong_urdf_is_named_and_left_out():
    is_used, note = efforts.judged(Body.read(urdf("1 0 0"), None, ["a", "b"]), logged())
    assert (is_used, "URDF is not used" in note) == (False, True)


@pytest.mark.parametrize(
    ("text", "channels", "joints"),
    [
        (urdf(), ["state:position[knee]", "state:position[hip]"], ("knee", "hip")),
        (urdf(inside='<visual><mesh filename="$(find a)/b.stl"/></visual>'), "ab", ("hip", "knee")),
        (urdf(), ["- knee_position"], ("knee",)),
        *(
            (urdf(more=TOE.format(kind)), "ab", ("hip", "knee"))
            for kind in ('"fixed">', '"revolute"><mimic joint="knee"/>', '"prismatic">')
        ),
    ],
)
def test_the_joints_are_found_by_name_or_by_order(text, channels, joints):
    assert Body.read(text, None, channels).joints == joints


@pytest.mark.parametrize(
    ("text", "joints", "message"),
    [
        (urdf(axis="${axis}"), None, "xacro"),
        (urdf(more="<xacro:leg/>"), None, "xacro"),
        (urdf(more='<x:leg xmlns:x="http://ros.org/wiki/xacro"/>'), None, "xacro"),
        (urdf(more='<link name="loose"/>'), None, "one tree"),
        (urdf(), ["hip", "ankle"], "hip, knee"),
        (urdf(), ["hip"], "2 names"),
        ("<sdf/>", None, "Give a URDF"),
        ("missing.urdf", None, "Cannot read"),
    ],
)
def test_a_urdf_that_cannot_be_used_gets_a_clear_error(text, joints, message):
    with pytest.raises(dd.DdrepError, match=message):
        dd.synthesise(logged(), urdf=text, joints=joints)


def test_without_pinocchio_a_urdf_is_only_named():
    script = (
        "import sys; sys.modules['pinocchio'] = None; import numpy as np, ddrep_ros as dd\n"
        "u = np.random.default_rng(0).normal(size=(500, 2))\n"
        f"print(dd.synthesise(dd.Trajectory(u[1:], u[:-1], 0.1), urdf={urdf()!r}).notes)"
    )
    assert b"needs Pinocchio" in subprocess.check_output(
        [sys.executable, "-c", script], timeout=120
    )


def test_the_real_panda_s_efforts(shared, ddrep, tmp_path):
    log, description = (shared / f"data/real_arms/panda/panda.{end}" for end in ("csv", "urdf"))
    flags = "-u", "u1..u7", "-y", "9..15", "--urdf", description, "--out", tmp_path, "--json"
    code, out, _ = ddrep("design", log, "--end", 14.7, "--validate", log, *flags)
    assert (code, len(json.loads(out)["effort_error"])) == (1, 7)
    assert np.mean(json.loads(out)["effort_error"]) < 10
    assert "Dry friction" in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_an_assistant_with_a_urdf_holds_far_away_and_is_stored_whole(shared, tmp_path):
    assistant, errors = geometry.assisted(0, name="flexible")
    dd.save(assistant, tmp_path / "assistant.json")
    reference = geometry.motions(np.array([-1.57, -1.57, 1.57]), geometry.AWAY)
    again = dd.load(tmp_path / "assistant.json").correct(reference)
    assert np.array_equal(again.efforts, assistant.correct(reference).efforts)
    assert errors[1] < 2 * errors[0]
