# A stage in front of a position-controlled arm: trajectories in, corrected set-points out.
# Change the joints and every limit to your own. The limits and the reach are in radians.
/**:
  ros__parameters:
    inputs: ["joint_trajectory_controller/joint_trajectory:points[0].positions[shoulder]",
             "joint_trajectory_controller/joint_trajectory:points[0].positions[elbow]"]
    outputs: ["joint_states:position[shoulder]", "joint_states:position[elbow]"]
    fixed: ["joint_trajectory_controller/joint_trajectory:points[0].positions[gripper]=0.02"]
    input_min: [-2.0, -2.0]
    input_max: [2.0, 2.0]
    input_rate: [10.0, 10.0]
    output_min: [-1.9, -1.9]
    output_max: [1.9, 1.9]
    excitation: {reach: [0.4], duration: 40.0}
