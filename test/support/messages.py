from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint


def joint_trajectory(joints, times, positions, velocities=None):
    message = JointTrajectory(joint_names=list(joints))
    for k, time in enumerate(times):
        point = JointTrajectoryPoint(positions=[*map(float, positions[k])])
        point.time_from_start = Duration(seconds=float(time)).to_msg()
        if velocities is not None:
            point.velocities = [*map(float, velocities[k])]
        message.points.append(point)
    return message
