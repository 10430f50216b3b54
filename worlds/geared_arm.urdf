<?xml version="1.0"?>
<!-- The links of the arm in `ddrep demo pick`. Its gears and motors are in ddrep_ros/sim/geared_arm.py. -->
<robot name="geared_arm">
  <link name="foot"/>
  <link name="turret">
    <inertial><origin xyz="0 0 0.05"/><mass value="4"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="upper_arm">
    <inertial><origin xyz="0.22 0 0"/><mass value="6"/><inertia ixx="0.015" iyy="0.12" izz="0.12" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="forearm">
    <inertial><origin xyz="0.28 0 0"/><mass value="4"/><inertia ixx="0.008" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="gripper"/>
  <joint name="base" type="revolute">
    <parent link="foot"/><child link="turret"/><origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
    <limit lower="-2.5" upper="2.5" effort="120" velocity="3"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/><child link="upper_arm"/><origin xyz="0 0 0.1"/><axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" effort="120" velocity="3"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/><origin xyz="0.45 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" effort="80" velocity="3"/>
  </joint>
  <joint name="flange" type="fixed">
    <parent link="forearm"/><child link="gripper"/><origin xyz="0.45 0 0"/>
  </joint>
</robot>
