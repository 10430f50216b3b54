"""Elastic joints and the part, on the package's geared arm, whose tool no sensor sees."""

import copy
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest

import ddrep_ros as dd
from ddrep_ros.assist.motion import velocities_of
from ddrep_ros.model.nonlinear.body import Body
from ddrep_ros.sim.geared_arm import DT, GearedArm, fastest_move
from support import ROOT, require

pytestmark = pytest.mark.extras

URDF = ROOT / "worlds/geared_arm.urdf"
HOME = np.array([0.0, -0.9, 1.4])
GOAL = HOME + np.array([0.6, 0.5, -0.4])


@pytest.fixture(autouse=True)
def _pinocchio():
    require(find_spec("pinocchio"), "Pinocchio")


def learned(arm, scale=1.0, joints=slice(None)):
    """`scale` takes the efforts to what the drive reports. Only these `joints` are known."""
    assistant = dd.Assistant(dd.Limits(-2.5, 2.5, 3.0), DT, urdf=URDF)
    motion = assistant.experiment(HOME, 0.4, duration=30)
    encoders, efforts, _ = followed(arm, motion.positions, joints)
    assistant.learn(
        motion, encoders[:, joints], None if scale is None else scale * efforts[:, joints]
    )
    return assistant


def followed(arm, rows, joints=slice(None)):
    positions = np.tile(arm.home, (len(rows), 1))
    positions[:, joints] = rows
    return arm.follow(positions, velocities_of(positions, DT))


@cache
def tuned(scale=1.0):
    return learned(GearedArm(URDF), scale)


def move(assistant, goal=GOAL, told=0.0, carried=0.0, arm=None, joints=slice(None)):
    """The tool's RMS error from its resting places, where encoders and links end, the outcome."""
    arm, reference = arm or GearedArm(URDF), fastest_move(HOME, goal, rest=1.0)
    arm.grip(carried)
    arm.links = arm.resting(arm.home[None])[0]
    followed(arm, np.tile(HOME, (150, 1)), joints)
    motion = assistant.correct(reference, payload=told)
    encoders, efforts, links = followed(arm, motion.positions, joints)
    outcome = assistant.learn(motion, encoders[:, joints], efforts[:, joints])
    body, wanted = (
        Body.read(arm.urdf, None, [""] * len(arm.home)),
        np.tile(arm.home, (len(links), 1)),
    )
    wanted[:, joints] = reference
    error = np.sqrt(np.mean((body.tool(links) - body.tool(arm.resting(wanted))) ** 2))
    return error, encoders[-1], links[-20:].mean(axis=0), outcome


def bare():
    return dd.Assistant(dd.Limits(), DT)


def test_the_stiffness_and_the_first_mode_are_the_arm_s(tmp_path):
    import pinocchio

    model, true = pinocchio.buildModelFromUrdf(str(URDF)), GearedArm(URDF).stiffness
    inertia = pinocchio.crba(model, model.createData(), HOME)
    hertz = np.linalg.eigvals(inertia / true).real.max() ** -0.5 / (2 * np.pi)
    dd.save(tuned(), tmp_path / "assistant.json")
    arm = dd.load(tmp_path / "assistant.json").knowledge.feedforward.arm
    assert arm.first_mode == pytest.approx(hertz, rel=0.05)
    assert arm.stiffness == pytest.approx(true, rel=0.3)
    dd.save(tuned(), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert f"{arm.first_mode:.3g} Hz" in page
    assert "not measured" in page


@pytest.mark.parametrize("scale", [1.0, (0.1, -0.08, 0.2)], ids=["efforts", "currents"])
def test_the_tool_follows_and_the_encoders_end_at_the_goal(scale):
    error, encoders, *_ = move(copy.deepcopy(tuned(scale)))
    assert error < move(bare())[0] / 4
    assert encoders == pytest.approx(GOAL, abs=1e-4)


def test_absolute_leaves_the_links_the_twist_that_they_have_at_home():
    assistant, arm = copy.deepcopy(tuned()), GearedArm(URDF)
    assistant.absolute = True
    at_home, at_goal = arm.resting(np.array([HOME, GOAL])) - [HOME, GOAL]
    left = move(assistant)[2] - GOAL - at_home
    assert np.abs(left).max() < np.abs(at_goal - at_home).max() / 4


def test_without_efforts_or_with_efforts_that_show_nothing_no_gear_twists(rng):
    assistant, arm = dd.Assistant(dd.Limits(-2.5, 2.5), DT, urdf=URDF), GearedArm(URDF)
    motion = assistant.experiment(HOME, 0.4, duration=15)
    y = followed(arm, motion.positions)[0]
    for efforts in (None, 0 * y, rng.standard_normal(y.shape)):
        assistant.learn(motion, y, efforts)
        found = assistant.knowledge.feedforward.arm
        assert not (found and found.is_elastic)


@pytest.mark.parametrize("kilograms", [1.0, 4.0])
def test_a_part_that_is_told_is_corrected_at_once(kilograms):
    told, untold = (move(copy.deepcopy(tuned()), GOAL, k, kilograms)[0] for k in (kilograms, 0.0))
    assert told < move(bare(), carried=kilograms)[0] / 4
    assert kilograms < 4 or told < untold / 2


def test_an_untold_part_is_learned_once_it_comes_again():
    assistant = copy.deepcopy(tuned())
    first, _, third = (move(assistant, carried=3.0) for _ in range(3))
    assert "heavier" in first[3].not_learned
    assert third[0] < 0.6 * first[0]
    assert assistant.knowledge.part.mass(0.0) == pytest.approx(3.0, rel=0.15)


def test_a_missed_pick_spoils_nothing():
    assistant = copy.deepcopy(tuned())
    before = move(assistant, GOAL, 3.0, 3.0)[0]
    assert "lighter" in move(assistant, GOAL, 3.0, 0.0)[3].not_learned
    assert move(assistant, GOAL, 3.0, 3.0)[0] < 1.1 * before
    assert (assistant.knowledge.trust, assistant.knowledge.part.mass(3.0)) == (1, 3)


@pytest.mark.parametrize("payload", [-1, np.nan, np.inf, [1, 2], "much"])
def test_a_payload_is_a_mass(payload):
    with pytest.raises(dd.DdrepError, match="payload"):
        bare().correct(np.zeros((10, 1)), payload=payload)


def with_hidden_joint(path, parent, place, stiffness):
    """The arm with one more spring, at this place in the chain, whose motor never turns."""
    child = ["turret", "upper_arm", "forearm"][place]
    inertia = '<inertia ixx="0.05" iyy="0.05" izz="0.05" ixy="0" ixz="0" iyz="0"/>'
    hidden = f"""<link name="hidden"><inertial><mass value="0.5"/>{inertia}</inertial></link>
      <joint name="hidden" type="revolute"><parent link="{parent}"/><child link="hidden"/>
      <origin xyz="{0.2 * bool(place)} 0 0"/><axis xyz="0 1 0"/>
      <limit lower="-1" upper="1" effort="1" velocity="1"/></joint></robot>"""
    text = URDF.read_text().replace(
        f'"{parent}"/><child link="{child}"', f'"hidden"/><child link="{child}"'
    )
    text = text.replace(
        '"forearm"/><origin xyz="0.45', f'"forearm"/><origin xyz="{0.45 - 0.2 * bool(place)}'
    )
    path.write_text(text.replace("</robot>", hidden))
    known, more = GearedArm(URDF), {"home": 0.0, "stiffness": stiffness, "rotor": 10.0, "dry": 1e4}
    return GearedArm(path, **{key: np.insert(vars(known)[key], place, more[key]) for key in more})


@pytest.mark.parametrize("truth", ["gears that stiffen", "a base that sways", "a link that bends"])
def test_where_the_truth_has_another_form_the_gears_do_no_harm(truth, tmp_path):
    make, joints = {
        "gears that stiffen": (lambda: GearedArm(URDF, stiffening=0.005), slice(None)),
        "a base that sways": (lambda: with_hidden_joint(tmp_path / "a", "foot", 0, 2e4), [1, 2, 3]),
        "a link that bends": (
            lambda: with_hidden_joint(tmp_path / "a", "upper_arm", 2, 1e4),
            [0, 1, 3],
        ),
    }[truth]
    elastic, rigid = (
        move(learned(make(), scale, joints), arm=make(), joints=joints)[0] for scale in (1.0, None)
    )
    assert elastic < rigid


def test_the_demo_s_tool_errs_a_fifth_as_much(ddrep, tmp_path):
    code, out, _ = ddrep("demo", "pick", "--out", tmp_path)
    before, after = map(float, out.partition("RMS")[2].split()[0:3:2])
    assert (code, after < before / 5) == (0, True)
    assert {path.name for path in tmp_path.iterdir()} == {
        "demo.svg",
        "report.html",
        "assistant.json",
    }
