# worlds/arm.sdf. The experiment starts once the baseline has lifted the arm into its bounds.
/**:
  ros__parameters:
    use_sim_time: true
    autostart: true
    inputs: ["shoulder/cmd_force:data", "elbow/cmd_force:data"]
    outputs: ["joint_states:position[shoulder]", "joint_states:position[elbow]"]
    baseline: ["holder/commands:data[0]", "holder/commands:data[1]"]
    sample_time: 0.02
    input_min: [-20.0, -10.0]
    input_max: [20.0, 10.0]
    output_min: [0.3, 0.2]
    output_max: [1.2, 1.2]
    reference: [0.6, 0.5]
    # Commands land up to half a sample late, and each change of one adds noise. So change rarely.
    excitation: {amplitude: [0.6, 0.2], duration: 30.0, hold: 12}
    lqr: {q: [400.0, 100.0], r: [1.0, 1.0], integral: [1.0, 1.0]}
    trial: {duration: 4.0}

    # A PD controller that holds the pose (0.6, 0.5) against gravity during the experiment.
    feedback:
      channels: ["joint_states:position[shoulder]", "joint_states:position[elbow]",
                 "joint_states:velocity[shoulder]", "joint_states:velocity[elbow]"]
      gains: [10.0, 0.0, 2.0, 0.0,
              0.0, 4.0, 0.0, 0.3]
      offset: [11.07, 3.75]
