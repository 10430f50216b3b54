"""The logger, a bag and a replay all pair the same inputs with the same outputs."""

import numpy as np
import pytest

import ddrep_ros as dd
from ddrep_ros.gate import events
from ddrep_ros.io.stored import dumps
from support.bodies import CARTPOLE, Cartpole, balancing
from support.data import joint_state, typestore, write_bag
from support.scenario import Scenario


def taped(robot, samples):
    """What a recorder would hold: each sample's stamp, measurement and command."""
    tape = []
    for _ in range(samples):
        robot.move()
        values, stamp = robot.measurement()
        robot.hear([(values, stamp)])
        tape.append((stamp, values, robot.u[0]))
    return tape


def bag_of(tape, path):
    store, messages = typestore(), []
    for stamp, ((_, cart), (_, pole)), u in tape:
        command = joint_state(store, stamp + 1e-3, cart=0.0)
        command.effort = np.array([u])
        messages.append(("/joint_states", stamp, joint_state(store, stamp, cart=cart, pole=pole)))
        messages.append(("/force", stamp + 1e-3, command))
    return write_bag(path, messages, store)


def played(tape, saved=None, **parameters):
    gate = Scenario(Cartpole(), CARTPOLE | parameters)
    if saved:
        gate.offer(dumps(saved))
    gate.handle(events.Start(automatic=True))
    for gate.now, values, u in tape:
        gate.wall = gate.now
        gate.handle(events.Measured([(values, gate.now)]))
        gate.handle(events.HeardCommand([(0, u)]))
        gate.handle(events.Timer())
    assert not gate.sent
    return gate


def test_one_experiment_gives_the_same_rows_by_three_routes(tmp_path):
    robot = balancing(phase="waiting", stage="collect", **{"excitation.duration": 8})
    tape = taped(robot, 80)
    robot.start()
    tape += taped(robot, 420)
    rows = robot.found(events.RunRow)
    first = round((rows[0].stamp - tape[0][0]) / robot.dt)
    (tmp_path / "run.csv").write_text(robot.run_text)
    (own,) = dd.read(tmp_path / "run.csv")
    (whole,) = dd.read(bag_of(tape, tmp_path / "bag"), CARTPOLE["inputs"], CARTPOLE["outputs"])
    assert whole[first : first + 400].u.tolist() == own.u.tolist()
    assert whole[first : first + 400].y.tolist() == own.y.tolist()
    again = {row.stamp: row for row in played(tape, stage="record").found(events.RunRow)}
    assert [again[row.stamp][2:] for row in rows] == [row[2:] for row in rows]


def test_both_replays_give_the_commands_that_were_sent(cartpole_design, ddrep, tmp_path):
    robot = balancing(cartpole_design, reference=[0.05, 0])
    robot.body.push = 0.2
    tape = taped(robot, 500)
    sent = [u for _, _, u in tape[-100:]]  # by then, the observer has forgotten its start
    dd.save(cartpole_design, tmp_path / "design.json")
    bag = bag_of(tape, tmp_path / "bag")
    assert ddrep("replay", tmp_path / "design.json", bag, "--reference", "0.05,0")[0] == 0
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", skip_header=1)
    assert table[-100:, 5].tolist() == sent
    assert table[-100:, 6] == pytest.approx(sent, abs=1e-6)

    gate = played(tape, cartpole_design, stage="replay", design="d.json", reference=[0.05, 0])
    commands, estimates = np.array(gate.found(events.Stepped)[-100:])[:, :, 0].T
    assert commands - estimates == pytest.approx(sent, abs=1e-6)
