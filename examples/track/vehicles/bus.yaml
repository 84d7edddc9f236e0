# A 12 m bus whose centre circles at 12 m. Its rear axle runs inside that circle, and its front
# swings wide. A post stands on the inside, where the centre's own track would clear it.
name: bus in a tight turn
vehicle:  # as in config/vehicles/bus.yaml
  model: single_track
  length: 12.0
  width: 2.55
  front_axle: 3.3
  rear_axle: 2.6
  cg_height: 1.2
  gyration_radius: 3.2
  cornering_stiffness: 8.0
  grip: 5.0
  max_brake: 5.0
  max_accel: 1.2
  max_power: 13.0
  max_jerk: 10.0
  max_steer_rate: 0.3
  max_yaw_rate: 0.6
  min_turn_radius: 7.0
  steer_delay: 0.2
  steer_lag: 0.25
  pedal_delay: 0.3
  pedal_lag: 0.25
ego: {x: 0, y: -12, yaw: -0.1997, speed: 4, yaw_rate: 0.3333, steer: 0.4917, slip: 0.1997}
road: {kind: curve, r_inner: 9, r_outer: 17}
obstacles:
  - {id: post, x: 7.35, y: 7.35, radius: 0.15}
