import ast
import re
import subprocess
import sys

import ddrep_ros as dd
from support import ROOT

PACKAGE = ROOT / "ddrep_ros"
LAYERS = "paper motion model control assist io sim report gate nodes cli".split()  # noqa: SIM905
ROS = re.compile(r"rclpy|launch|launch_ros|\w+_(msgs|srvs|interfaces)")


def imports(layer):
    """The outside packages that a layer imports, and our own layers, each after a dot."""
    for path in (PACKAGE / layer).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.ImportFrom) and node.level == depth:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from (f".{name.partition('.')[0]}" for name in names)


def test_imports_point_one_way_and_only_nodes_import_rclpy():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    assert ".motion" in set(imports("io"))
    for i, layer in enumerate(LAYERS):
        found = set(imports(layer))
        assert not found & {f".{later}" for later in LAYERS[i + 1 :]}, layer
        if layer != "nodes":
            assert not any(map(ROS.fullmatch, found)), layer


def test_a_folder_s_introduction_names_every_file():
    for introduction in PACKAGE.glob("*/**/__init__.py"):
        names = {path.stem for path in introduction.parent.glob("[a-z]*.py")}
        assert names <= set(re.findall(r"`(\w+)`", introduction.read_text())), introduction


def test_the_control_path_leaves_the_slow_libraries_alone():
    design = ROOT / "test/samples/aee08bd/lever.json"
    script = f"""
import sys, ddrep_ros, ddrep_ros.gate.drivers, ddrep_ros.gate.config.admission
ddrep_ros.load({str(design)!r}).pilot().step([0.0])
print(*{{"control", "matplotlib", "scipy", "rosbags"}} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, timeout=60) == b"\n"


def test_the_manifest_has_the_version_and_every_ros_package():
    manifest = (ROOT / "package.xml").read_text()
    assert f"<version>{dd.__version__}</version>" in manifest
    for name in filter(ROS.fullmatch, imports("nodes")):
        assert f"<exec_depend>{name}</exec_depend>" in manifest
