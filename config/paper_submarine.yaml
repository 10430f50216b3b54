# The paper's LQR on its submarine, from a depth of 15 to 10. Its planes have no limits to speak of.
/**:
  ros__parameters:
    inputs: ["joint_commands:effort[bow]", "joint_commands:effort[stern]"]
    outputs: ["joint_states:position[depth]", "joint_states:position[pitch]"]
    baseline: ["baseline/commands:data[0]", "baseline/commands:data[1]"]
    types: ["joint_commands=sensor_msgs/msg/JointState"]
    input_min: [-10000.0]
    input_max: [10000.0]
    output_min: [-100.0, -10.0]
    output_max: [100.0, 10.0]
    reference: [10.0, 0.0]
    excitation: {amplitude: [1.0], duration: 50.0}
    model: {method: paper, lags: 12}
    lqr: {q: [100.0], r: [1.0]}
    dob: {enabled: false}
    trial: {rejected: true}
    plant: {paper: submarine}
