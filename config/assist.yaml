# The arm of worlds/six_joints.xml keeps its own trajectory controller, and is assisted.
/**:
  ros__parameters:
    inputs: ["arm_controller/joint_trajectory:points[0].positions[base]",
             "arm_controller/joint_trajectory:points[0].positions[shoulder]",
             "arm_controller/joint_trajectory:points[0].positions[elbow]",
             "arm_controller/joint_trajectory:points[0].positions[roll]",
             "arm_controller/joint_trajectory:points[0].positions[pitch]",
             "arm_controller/joint_trajectory:points[0].positions[twist]"]
    outputs: ["joint_states:position[base]", "joint_states:position[shoulder]",
              "joint_states:position[elbow]", "joint_states:position[roll]",
              "joint_states:position[pitch]", "joint_states:position[twist]"]
    stage: assist
    sample_time: 0.01
    input_min: [-2.8]
    input_max: [2.8]
    input_rate: [2.5]
    output_min: [-1.2, -0.9, 0.1, -1.2, -0.6, -1.2]
    output_max: [1.2, 1.5, 2.5, 1.2, 1.8, 1.2]
    excitation: {reach: [0.6]}
    assist: {effort_max: [40.0, 60.0, 30.0, 10.0, 10.0, 10.0]}

    timeout: 2.0  # for the demo alone, whose simulator runs at three times real time
    plant: {model: assist, speed: 3.0}
