# worlds/cartpole.sdf. The simulator publishes at 1 kHz, and sample_time thins that to 50 Hz.
/**:
  ros__parameters:
    use_sim_time: true
    autostart: true
    inputs: ["cart/cmd_force:data"]
    outputs: ["joint_states:position[cart]", "joint_states:position[pole]"]
    baseline: ["balancer/commands:data[0]"]
    sample_time: 0.02
    input_min: [-10.0]
    input_max: [10.0]
    output_min: [-1.0, -0.3]
    output_max: [1.0, 0.3]
    reference: [0.0, 0.0]
    excitation: {amplitude: [0.5], duration: 12.0}
    lqr: {q: [100.0, 100.0], r: [1.0]}
    trial: {duration: 4.0}

    # The soft controller that keeps the pole up during the experiment.
    feedback:
      channels: ["joint_states:position[cart]", "joint_states:position[pole]",
                 "joint_states:velocity[cart]", "joint_states:velocity[pole]"]
      gains: [-0.9, 17.4, -1.5, 3.2]
