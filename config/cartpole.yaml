# The nonlinear cart-pole, with position and angle measured at 50 Hz.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]"]
    outputs: ["joint_states:position[cart]", "joint_states:position[pole]"]
    baseline: ["balancer/commands:data[0]"]
    input_min: [-10.0]
    input_max: [10.0]
    output_min: [-1.0, -0.3]
    output_max: [1.0, 0.3]
    reference: [0.0, 0.0]
    excitation: {amplitude: [0.5], duration: 30.0}
    lqr: {q: [100.0, 100.0], r: [1.0]}

    # The simulated robot, and the soft controller that keeps it up during the experiment.
    plant: {model: cartpole, speed: 8.0}
    feedback:
      channels: ["joint_states:position[cart]", "joint_states:position[pole]",
                 "joint_states:velocity[cart]", "joint_states:velocity[pole]"]
      gains: [-0.9, 17.4, -1.5, 3.2]
