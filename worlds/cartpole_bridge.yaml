# For ros_gz_bridge. Each entry needs a direction: bridged both ways, /clock breaks.
- ros_topic_name: /clock
  gz_topic_name: /world/cartpole/clock
  ros_type_name: rosgraph_msgs/msg/Clock
  gz_type_name: gz.msgs.Clock
  direction: GZ_TO_ROS
- ros_topic_name: joint_states
  gz_topic_name: /world/cartpole/model/cartpole/joint_state
  ros_type_name: sensor_msgs/msg/JointState
  gz_type_name: gz.msgs.Model
  direction: GZ_TO_ROS
- ros_topic_name: cart/cmd_force
  gz_topic_name: /model/cartpole/joint/cart/cmd_force
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
