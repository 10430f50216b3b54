# The paper's inverted pendulum, with the one output x + 2 l theta.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]"]
    outputs: ["joint_states:position[tip]"]
    baseline: ["balancer/commands:data[0]"]
    input_min: [-20.0]
    input_max: [20.0]
    output_min: [-3.0]
    output_max: [3.0]
    reference: [0.0]
    excitation: {amplitude: [1.0], duration: 75.0}
    lqr: {q: [100.0], r: [1.0]}

    # The simulated robot, and the soft controller that keeps it up during the experiment.
    plant: {model: pendulum, speed: 30.0}
    feedback:
      channels: ["joint_states:position[cart]", "joint_states:position[pole]",
                 "joint_states:velocity[cart]", "joint_states:velocity[pole]"]
      gains: [-0.7, 15.5, -1.3, 2.9]
