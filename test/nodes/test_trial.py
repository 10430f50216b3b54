"""Which designs get to run, and which are rolled back."""

import dataclasses

import numpy as np
import pytest
from std_msgs.msg import Float64MultiArray, String

import ddrep_ros as dd
from benchmarks.scenarios import cartpole_run
from ddrep_ros.io.design_file import dumps, loads
from ddrep_ros.live.wire import design_number
from ddrep_ros.model.arx import Arx
from ddrep_ros.nodes.base import LATCHED
from support.robots import CARTPOLE


def with_gain(design, factor):
    """The same design, still marked accepted, with its feedback from y scaled."""
    feedback = design.control_law.feedback
    changed = Arx(feedback.a, feedback.b * [factor, factor, 1])
    return dataclasses.replace(
        design, control_law=dataclasses.replace(design.control_law, feedback=changed)
    )


def test_a_robot_whose_gain_flipped_after_the_experiment_is_rolled_back(balancing, rig):
    robot = balancing("waiting")
    robot.gain = -1.0
    rig.call("ddrep/start")
    robot.reach("fallback")
    assert rig.phases[-2:] == ["trial", "fallback"]
    assert "The trial failed" in rig.log
    robot.run(200)
    assert abs(robot.state[1]) < 0.05


def test_a_new_design_replaces_the_running_one_only_if_it_behaves(balancing, rig, cartpole_design):
    robot = balancing(trial={"duration": 4})
    first = robot.samples[-1].incumbent or robot.samples[-1].candidate

    def offer(design):
        rig.publish("ddrep/design", String(data=dumps(design)), LATCHED)
        robot.reach("trial")
        robot.reach("running")
        robot.run(100)
        return robot.samples[-1].incumbent

    assert offer(with_gain(cartpole_design, 2.6)) == first
    assert "The previous design runs" in rig.log
    calmer = dd.synthesise(cartpole_run(1)[1], Q=10, R=1)
    assert offer(calmer) == design_number(dumps(calmer))
    assert robot.tilt < 0.3


def test_designs_that_do_not_fit_are_refused_while_the_old_one_runs(
    balancing, rig, cartpole_design
):
    robot = balancing()
    swapped = dataclasses.replace(cartpole_design, outputs=cartpole_design.outputs[::-1])
    offers = {
        "where this robot has": dumps(swapped),
        "sample time is 0.01": dumps(cartpole_design).replace('"dt": 0.02', '"dt": 0.01'),
        "was rejected. Too thin.": dumps(
            dataclasses.replace(cartpole_design, reasons=["Too thin."])
        ),
        "damaged": dumps(cartpole_design)[:500],
    }
    for complaint, text in offers.items():
        rig.publish("ddrep/design", String(data=text), LATCHED)
        rig.until(lambda complaint=complaint: complaint in rig.log, robot.step)
    for reference in ([np.nan, 0.0], [0.1], [5.0, 0.0]):
        rig.publish("ddrep/reference", Float64MultiArray(data=reference))
    rig.until(lambda: "Ignored: reference" in rig.log, robot.step)
    robot.run(20)
    assert robot.samples[-1].reference == [0, 0]
    assert rig.phases[1:] == ["waiting", "trial", "running"]


def test_a_saved_design_for_another_rate_is_never_tried(balancing, rig, cartpole_design):
    faster = loads(dumps(cartpole_design).replace('"dt": 0.02', '"dt": 0.01'))
    robot = balancing("waiting", faster, autostart=True)
    refusal = rig.call("ddrep/start")
    assert not refusal.success
    assert "sample time is 0.01" in refusal.message
    robot.run(20)
    assert rig.phases[1:] == ["waiting"]


def test_a_saved_design_for_other_channels_stops_start_up(rig, cartpole_design):
    dd.save(dataclasses.replace(cartpole_design, inputs=["torque:data"]), rig.folder / "d.json")
    assert rig.run(CARTPOLE, "--stage", "control", "--design", "d.json").wait(60) == 2
    assert "torque:data" in rig.log


def test_diagnostics_warn_when_the_robot_changes(balancing, rig):
    robot = balancing()
    robot.step(drop=True)
    status, values = rig.diagnostics(robot.step, lambda _, values: values["drops"] != "0")
    assert (status.level, values["phase"]) == (status.OK, "running")
    assert float(values["prediction error"]) == pytest.approx(1, abs=0.3)
    assert {"rate", "jitter", "saturation"} <= values.keys()

    def shaken():
        robot.push = 1.5 * robot.rng.standard_normal()
        robot.step()

    status, _ = rig.diagnostics(shaken, lambda status, _: status.level == status.WARN)
    assert "no longer matches its model" in status.message


def test_dob_alone_wraps_a_third_party_controller(balancing, rig):
    run = cartpole_run(0)[1]
    robot = balancing(design=dd.synthesise(run, Q=1, R=1, bandwidth=1.0), stage="dob")
    assert "controller" not in rig.node.get_node_names()
    estimates = rig.listen(Float64MultiArray, "ddrep/disturbance")
    robot.push = 0.4  # under the balancer alone, this moves the cart by 0.4 / 0.9 m
    robot.run(400)
    assert np.mean([m.data[0] for m in estimates[-100:]]) == pytest.approx(0.4, abs=0.03)
    assert abs(robot.state[0]) < 0.05
