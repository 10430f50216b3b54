"""A world that starts paused: it is let go only once the robot can be held."""

import os

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from ddrep_ros.nodes.bringup.stages import shipped


def test_p8_the_world_waits_and_its_first_tilt_is_answered(rig):
    program, asked = rig.folder / "gz", rig.folder / "asked"
    program.write_text(f'#!/bin/sh\necho "$@" >> {asked}\necho data: true\n')
    program.chmod(0o755)
    rig.env["PATH"] = os.pathsep.join([str(rig.folder), rig.env["PATH"]])
    unpause = rig.spawn_node("unpause", {"world": "/world/cartpole", "fortress": False})
    rig.run(shipped("config", "gazebo_cartpole.yaml"))
    assert rig.diagnostics()[1]["connected"] == "false"
    assert not asked.exists()

    forces = rig.listen(Float64, "cart/cmd_force")
    rig.node.create_publisher(Clock, "/clock", 10)
    states = rig.node.create_publisher(JointState, "joint_states", 10)
    rig.until(lambda: unpause.poll() == 0)
    assert "-s /world/cartpole/control" in asked.read_text()
    assert "pause: false" in asked.read_text()

    def repeat():  # time has not moved, so nothing can know the rate yet
        states.publish(JointState(name=["cart", "pole"], position=[0, 0.01], velocity=[0, 0]))
        rig.spin()

    rig.until(lambda: forces and forces[-1].data == -17.4 * 0.01, repeat)
