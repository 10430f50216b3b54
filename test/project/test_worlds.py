"""The worlds under Gazebo's own parser."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from ddrep_ros.nodes.bringup import stages
from support import require

CHECKER = """
#include <iostream>
#include <sdf/sdf.hh>
int main(int, char **argv) {
  sdf::Root root;
  for (auto &error : root.Load(argv[1])) std::cerr << error << "\\n";
  if (root.WorldCount()) std::cout << root.WorldByIndex(0)->ModelByIndex(0)->JointCount();
}
"""


def test_libsdformat_loads_the_worlds_without_a_warning(tmp_path):
    require(shutil.which("pkg-config") and shutil.which("c++"), "pkg-config and a compiler")
    packages = subprocess.getoutput("pkg-config --list-package-names").split()
    name = next((name for name in packages if name.startswith("sdformat")), None)
    require(name, "libsdformat-dev")
    (tmp_path / "check.cc").write_text(CHECKER)
    build = f"c++ -std=c++17 check.cc -o check $(pkg-config --cflags --libs {name})"
    subprocess.run(build, shell=True, cwd=tmp_path, check=True, timeout=200)

    def check(world):
        command = [tmp_path / "check", world]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)

    for world in ("cartpole", "arm"):
        sdf = stages.world_files(world)[0]
        result = check(sdf)
        assert (result.stdout, result.stderr) == ("2", "")
        (tmp_path / "bad.sdf").write_text(sdf.read_text().replace("<child>", "<child>no_"))
        assert check(tmp_path / "bad.sdf").stderr


@pytest.mark.parametrize("world", ["cartpole", "arm"])
def test_the_bridge_carries_each_channel_the_right_way(world):
    _, bridge, config = stages.world_files(world)
    ways = {e["ros_topic_name"]: e["direction"] for e in yaml.safe_load(bridge.read_text())}
    gate = stages.plan("autotune", config, "")["gate"]
    expected = {name.partition(":")[0]: "ROS_TO_GZ" for name in gate["inputs"]}
    assert ways == expected | {"/clock": "GZ_TO_ROS", "joint_states": "GZ_TO_ROS"}


@pytest.mark.parametrize("world", ["cartpole", "arm"])
def test_fortress_gets_the_only_names_that_it_knows(world, tmp_path):
    sdf, bridge = (stages.for_fortress(path, tmp_path) for path in stages.world_files(world)[:2])
    plugins = [plugin.attrib for plugin in ElementTree.parse(sdf).iter("plugin")]
    assert len(plugins) >= 5
    for plugin in plugins:
        assert plugin["filename"].startswith("ignition-gazebo-")
        assert plugin["name"].startswith("ignition::gazebo::systems::")
    for entry in yaml.safe_load(bridge.read_text()):
        assert entry["gz_type_name"].startswith("ignition.msgs.")
