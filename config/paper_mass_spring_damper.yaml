# The paper's disturbance observer on its two masses, around a step in the baseline's command.
/**:
  ros__parameters:
    inputs: ["joint_commands:effort[mass]"]
    outputs: ["joint_states:position[mass]"]
    baseline: ["baseline/commands:data[0]"]
    types: ["joint_commands=sensor_msgs/msg/JointState"]
    input_min: [-100.0]
    input_max: [100.0]
    output_min: [-20.0]
    output_max: [20.0]
    excitation: {amplitude: [1.0], duration: 10.0}
    model: {method: paper, lags: 6}
    dob: {delay: 2}
    trial: {rejected: true}
    plant: {paper: mass_spring_damper}
