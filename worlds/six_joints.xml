<!-- A six-joint arm for `ddrep demo arm`, driven by torques, with gravity and dry friction. -->
<mujoco model="six_joints">
  <compiler angle="radian"/>
  <option timestep="0.002" integrator="implicitfast"/>
  <default>
    <geom type="capsule" contype="0" conaffinity="0"/>
    <joint armature="0.08" damping="0.3" frictionloss="0.8" range="-3 3"
           solimpfriction="0.999 0.9999 0.001" solreffriction="0.004 1"/>
    <default class="wrist">
      <joint armature="0.03" damping="0.1" frictionloss="0.25"/>
    </default>
  </default>
  <worldbody>
    <body name="turret" pos="0 0 0.1">
      <joint name="base" axis="0 0 1"/>
      <geom fromto="0 0 0 0 0 0.12" size="0.06" mass="2.5"/>
      <body name="upper_arm" pos="0 0.06 0.12">
        <joint name="shoulder" axis="0 1 0"/>
        <geom fromto="0 0 0 0 0 0.34" size="0.045" mass="2.8"/>
        <body name="forearm" pos="0 -0.06 0.34">
          <joint name="elbow" axis="0 1 0"/>
          <geom fromto="0 0 0 0 0 0.2" size="0.04" mass="1.4"/>
          <body name="sleeve" pos="0 0 0.2" childclass="wrist">
            <joint name="roll" axis="0 0 1"/>
            <geom fromto="0 0 0 0 0 0.1" size="0.035" mass="0.7"/>
            <body name="wrist" pos="0 0.02 0.1">
              <joint name="pitch" axis="0 1 0"/>
              <geom fromto="0 0 0 0 0 0.07" size="0.03" mass="0.5"/>
              <body name="hand" pos="0 0 0.07">
                <joint name="twist" axis="0 0 1"/>
                <geom fromto="-0.03 0 0.04 0.05 0 0.04" size="0.025" mass="0.5"/>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <keyframe>
    <key name="home" qpos="0 0.3 1.3 0 0.6 0"/>
  </keyframe>
</mujoco>
