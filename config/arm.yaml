# The six-joint arm of worlds/six_joints.xml, on torques, in MuJoCo. There is no model of it here.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]", "effort_controller/commands:data[1]",
             "effort_controller/commands:data[2]", "effort_controller/commands:data[3]",
             "effort_controller/commands:data[4]", "effort_controller/commands:data[5]"]
    outputs: ["joint_states:position[base]", "joint_states:position[shoulder]",
              "joint_states:position[elbow]", "joint_states:position[roll]",
              "joint_states:position[pitch]", "joint_states:position[twist]"]
    sample_time: 0.01
    input_min: [-40.0, -60.0, -30.0, -10.0, -10.0, -10.0]
    input_max: [40.0, 60.0, 30.0, 10.0, 10.0, 10.0]
    output_min: [-1.2, -0.9, 0.1, -1.2, -0.6, -1.2]
    output_max: [1.2, 1.5, 2.5, 1.2, 1.8, 1.2]
    safe_input: [0.0, -11.0, -6.6, 0.2, -0.55, 0.0]  # what holds it at its start
    starter:
      kp: [47.0, 85.0, 28.0, 3.4, 3.8, 3.1]
      kd: [7.5, 13.6, 4.5, 0.55, 0.6, 0.5]
    excitation: {reach: [0.7]}

    plant: {model: arm, speed: 4.0}
