# The paper's submarine: two planes set depth and pitch.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]", "effort_controller/commands:data[1]"]
    outputs: ["joint_states:position[depth]", "joint_states:position[pitch]"]
    baseline: ["autopilot/commands:data[0]", "autopilot/commands:data[1]"]
    input_min: [-0.5, -0.5]
    input_max: [0.5, 0.5]
    output_min: [-30.0, -0.5]
    output_max: [30.0, 0.5]
    reference: [0.0, 0.0]
    excitation: {amplitude: [0.2, 0.2], duration: 750.0, hold: 2}
    lqr: {q: [1.0, 100.0], r: [1.0, 1.0]}

    # The simulated robot, and the soft controller that keeps its depth during the experiment.
    plant: {model: submarine, speed: 150.0}
    feedback:
      channels: ["joint_states:position[depth]", "joint_states:position[pitch]",
                 "joint_states:velocity[pitch]"]
      gains: [-0.007, 0.56, 5.1,
              0.007, -0.59, -6.1]
