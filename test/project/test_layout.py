import ast
import re
import subprocess
import sys

import ddrep_ros as dd
from support import ROOT

LAYERS = ("core", "io", "sim", "report", "live", "nodes", "cli")
ROS = re.compile(r"rclpy|launch|launch_ros|\w+_(msgs|srvs|interfaces)")


def imports(layer):
    """The outside packages, and our own layers, that a layer imports."""
    for path in (ROOT / "ddrep_ros" / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT / "ddrep_ros").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and node.level in (0, depth):
                yield "." * bool(node.level) + node.module.partition(".")[0]


def test_imports_point_toward_the_core_and_only_nodes_import_ros():
    assert ".core" in set(imports("io"))
    for i, layer in enumerate(LAYERS):
        found = set(imports(layer))
        assert not found & {f".{later}" for later in LAYERS[i + 1 :]}, layer
        assert any(map(ROS.fullmatch, found)) == (layer == "nodes"), layer


def test_the_control_path_leaves_the_slow_libraries_alone():
    design = ROOT / "test/samples/design_v1.json"
    script = f"""
import sys, ddrep_ros, ddrep_ros.live.runner, ddrep_ros.live.supervisor
ddrep_ros.load({str(design)!r}).controller().step([0.0])
print(*{{"control", "matplotlib", "scipy", "rosbags"}} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, timeout=60) == b"\n"


def test_the_manifest_has_the_version_and_every_ros_package():
    manifest = (ROOT / "package.xml").read_text()
    assert f"<version>{dd.__version__}</version>" in manifest
    for name in filter(ROS.fullmatch, imports("nodes")):
        assert f"<exec_depend>{name}</exec_depend>" in manifest
