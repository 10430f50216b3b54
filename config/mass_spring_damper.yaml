# The paper's two masses. They are stable, so the experiment needs no baseline.
/**:
  ros__parameters:
    inputs: ["effort_controller/commands:data[0]"]
    outputs: ["joint_states:position[mass]"]
    input_min: [-10.0]
    input_max: [10.0]
    output_min: [-5.0]
    output_max: [5.0]
    safe_input: [0.0]
    reference: [0.0]
    excitation: {amplitude: [2.0], duration: 100.0, hold: 2}
    lqr: {q: [100.0], r: [1.0]}
    trial: {duration: 20.0}

    plant: {model: mass_spring_damper, speed: 40.0}
