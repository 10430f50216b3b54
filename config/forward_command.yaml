# One torque-driven joint under ros2_control: forward_command_controller takes the command, and
# joint_state_broadcaster reports the angle. Change the joint's name and every limit to your own.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]"]
    outputs: ["joint_states:position[joint1]"]
    input_min: [-2.0]
    input_max: [2.0]
    output_min: [-1.0]
    output_max: [1.0]
    safe_input: [0.0]
    sample_time: 0.02
    excitation: {amplitude: [0.2], duration: 30.0, hold: 2}
