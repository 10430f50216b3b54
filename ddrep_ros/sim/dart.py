"""An SDF world in DART, which is Gazebo's physics engine, with the topics its bridge would give."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import yaml

from ..arguments import Array
from ..errors import DdrepError
from ..io import files


class DartWorld:
    """Steps the model that has ApplyJointForce plugins."""

    def __init__(self, path: Path, bridge: Path) -> None:
        try:
            import dartpy
        except ImportError:
            raise DdrepError("An SDF world needs DART. Run: pip install dartpy") from None
        try:
            topics = {
                entry["gz_topic_name"]: entry["ros_topic_name"]
                for entry in yaml.safe_load(files.read_bytes(bridge))
            }
            world = ElementTree.fromstring(files.read_bytes(path)).findall("world")[0]
            forces = "plugin[@name='gz::sim::systems::ApplyJointForce']"
            model = world.findall(f"model/{forces}/..")[0]
            name, driven = (
                model.get("name"),
                [p.findtext("joint_name") for p in model.findall(forces)],
            )
            self.command_topics = [topics[f"/model/{name}/joint/{j}/cmd_force"] for j in driven]
            self.state_topic = topics[f"/world/{world.get('name')}/model/{name}/joint_state"]
        except (ElementTree.ParseError, yaml.YAMLError, LookupError, TypeError) as error:
            raise DdrepError(
                f"{path} and {bridge.name} do not describe a driven model ({error!r}). "
                "Follow the shipped worlds."
            ) from None
        self._world = dartpy.utils.SdfParser.readWorld(path.resolve().as_uri())
        self._skeleton = skeleton = self._world.getSkeleton(name)
        self.dt, self.inputs = float(self._world.getTimeStep()), len(driven)
        self.joints = [str(skeleton.getDof(i).getName()) for i in range(skeleton.getNumDofs())]
        self._driven = [self.joints.index(str(joint)) for joint in driven]
        self._hand = skeleton.getBodyNode(skeleton.getNumBodyNodes() - 1)
        self._own_mass = float(self._hand.getMass())

    def step(self, u: Array) -> None:
        forces = np.zeros(len(self.joints))
        forces[self._driven] = u
        self._skeleton.setForces(forces)
        self._world.step()

    def measure(self) -> tuple[Array, Array]:
        return self._skeleton.getPositions(), self._skeleton.getVelocities()

    def carry(self, mass: float) -> None:
        """Add this many kilograms to the last link."""
        self._hand.setMass(self._own_mass + mass)
