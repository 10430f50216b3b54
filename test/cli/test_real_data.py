"""Every file of the reference data. The counts are its README's, or its lines."""

import json

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.scenarios import DAISY

COUNTS = {
    "bags/format/mcap_talker": 20,
    "bags/format/sqlite3_talker": 20,
    "bags/format/mcap_wbag": 6074,
    "bags/format/sqlite3_split_no_metadata": 3177,
    "bags/format/zstd_split_file_compression": 775,
    "bags/format/zstd_split_message_compression": 1127,
    "bags/format/mcap_bag_with_topics_and_service_events": 10,
    "bags/turtlebot3": 10627,
    "bags/turtlesim": 2519,
    "bags/turtlesim_ros1.bag": 8647,
    "tables/emps.mat": 24841,
}
DESIGNS = [
    "tables/qube_2.csv -u plant_input -y theta -y alpha --start 1",
    "tables/gimbal_motor.csv -u 2 -y 3 --time 1 --time-unit us",
    "tables/tclab_mimo.txt -u 2 -u 3 -y 4 -y 5",
    "tables/emps.mat -u vir -y qm",
    "tables/cascaded_tanks.csv -u uEst -y yEst",
    "bags/turtlesim -u /turtle1/cmd_vel:angular.z -y /turtle1/pose:theta",
    "bags/turtlesim_ros1.bag -u /turtle1/cmd_vel:linear.x -y /turtle1/pose:linear_velocity",
    *(
        f"daisy/{name}.dat --dt 1 "
        + " ".join([*(f"-u {i + 1}" for i in u), *(f"-y {i + 1}" for i in y)])
        for name, (u, y, _) in DAISY.items()
    ),
]


def test_every_file_opens_with_the_right_count(shared, ddrep):
    data = shared / "data"
    bags = [*data.glob("bags/turtle*"), *data.glob("bags/format/*")]
    for path in [*bags, *data.glob("tables/*"), *data.glob("daisy/*")]:
        code, out, err = ddrep("inspect", path, "--json")
        assert code == 0, err
        (listing,) = json.loads(out)["files"]
        expected = COUNTS.get(str(path.relative_to(data)))
        if expected is None:
            lines = path.read_text().splitlines()
            expected = sum(line.strip()[:1] in set("-.0123456789") for line in lines)
        assert listing.get("messages", listing.get("rows")) == expected, path


def assert_decided(code, out, err):
    assert code in (0, 1), err
    assert bool(json.loads(out)["reasons"]) == code


@pytest.mark.long
@pytest.mark.parametrize("words", DESIGNS, ids=lambda words: words.split()[0])
def test_a_design_or_a_reasoned_rejection(shared, ddrep, tmp_path, words):
    name, *flags = words.split()
    assert_decided(*ddrep("design", shared / "data" / name, *flags, "--out", tmp_path, "--json"))


def test_the_car_in_two_files(shared, ddrep, tmp_path):
    command, speed = sorted(shared.glob("data/tables/bagpy_catvehicle_*"))
    flags = ["-u", f"{command.name}:linear.x", "-y", f"{speed.name}:linear.x", "--json"]
    assert_decided(*ddrep("design", command, speed, *flags, "--out", tmp_path))


def test_the_turtlebot(shared, ddrep, tmp_path):
    bag = shared / "data/bags/turtlebot3"
    u, y = "/cmd_vel:twist.angular.z", "/odom:twist.twist.angular.z"
    assert {u, y} <= set(ddrep("inspect", bag)[1].split())
    code, out, _ = ddrep("design", bag, "-u", u, "-y", y, "--out", tmp_path)
    design = dd.load(tmp_path / "design.json")
    assert code == 0
    assert 0.85 <= design.model.to_control().dcgain() <= 1.0
    assert design.fit[0] >= 65
    for text in (out, (tmp_path / "report.html").read_text()):
        assert "offset by +0.77" in text
        assert "1 spike" in text


def arm_log(shared, name):
    def table(path):
        return np.loadtxt(shared / "data/real_arms" / path, delimiter=",", skiprows=1)

    if name == "panda":
        return dd.Trajectory(*np.hsplit(table("panda/panda.csv")[:, 1:], 2), 0.01)
    if name == "tiago reversed":
        u, y = table("tiago/effort.csv")[::-1, 2:6], table("tiago/position.csv")[:, 2:6]
        return dd.Trajectory(u, y, 0.01)
    u, y = table("tx40/curr_data.csv"), table("tx40/pos_read_data.csv")
    return dd.Trajectory(u[::25], y[::25], 0.005, angles=())


@pytest.mark.parametrize("name", ["panda", "tiago reversed", "tx40"])
def test_a_real_arm_s_log_is_judged_by_what_its_efforts_add(shared, name):
    design = dd.synthesise(arm_log(shared, name))
    assert min(design.fit) > 80
    assert design.accepted == (name == "tx40")
    assert design.accepted or "with a random signal added" in " ".join(design.reasons)
