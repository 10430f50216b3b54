"""The simulated robot, as a slow gate meets it."""

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray


def test_simulation_time_lets_a_slow_gate_catch_up(rig):
    rig.spawn_node("plant", **{"plant.model": "cartpole", "plant.speed": 100}, use_sim_time=True)
    unanswered, command = rig.listen(JointState, "joint_states"), Float64MultiArray(data=[0.001])
    commands = rig.publish("effort_controller/commands", command)

    def answer():
        """Answer the oldest measurement, and then be busy. Gives how many are waiting."""
        rig.until(lambda: unanswered)
        unanswered.pop(0)
        commands.publish(command)
        rig.within(0.008, lambda: False, lambda: rig.spin(0.001))
        return len(unanswered)

    for _ in range(100):  # the gentle start
        del unanswered[1:]
        answer()
    unanswered.extend([JointState()] * 10)
    assert any(answer() <= 1 for _ in range(400))
