# A mobile base under ros2_control's diff_drive_controller. It will shuffle on the spot.
/**:
  ros__parameters:
    inputs: ["diff_drive_controller/cmd_vel:twist.linear.x",
             "diff_drive_controller/cmd_vel:twist.angular.z"]
    outputs: ["diff_drive_controller/odom:twist.twist.linear.x",
              "diff_drive_controller/odom:twist.twist.angular.z"]
    input_min: [-0.5, -2.0]
    input_max: [0.5, 2.0]
    output_min: [-0.6, -2.5]
    output_max: [0.6, 2.5]
    reference: [0.0, 0.0]
    excitation: {amplitude: [0.15, 0.6], duration: 30.0, hold: 4}
