# The paper's LQR on its inverted pendulum. The data are exact, and the final run has sensor noise.
/**:
  ros__parameters:
    inputs: ["joint_commands:effort[cart]"]
    outputs: ["joint_states:position[tip]"]
    baseline: ["baseline/commands:data[0]"]
    types: ["joint_commands=sensor_msgs/msg/JointState"]
    input_min: [-1000.0]
    input_max: [1000.0]
    output_min: [-20.0]
    output_max: [20.0]
    reference: [0.0]
    excitation: {amplitude: [1.0], duration: 25.0}
    model: {method: paper, lags: 12}
    lqr: {q: [100.0], r: [1.0]}
    dob: {enabled: false}
    trial: {rejected: true}
    plant: {paper: pendulum}
