# Drive a right-hand curve past two standing obstacles.
name: Scenario 3a
horizon: 5
ego: {x: -39.45, y: 33.1, yaw: 0.873, speed: 30}  # in the outer lane, 50 degrees before the top
vehicle:  # the paper's box of controls; the three bounds are our assumption
  length: 2
  width: 2
  max_accel: 10
  max_brake: 10
  max_yaw_rate: 1
  grip: null
  min_turn_radius: 0
road: {kind: curve, r_inner: 46.5, r_outer: 53.5, angle_min: 1.2, angle_max: 3.14, applies_to: center}
obstacles:
  - {id: first, x: -5, y: 48.25, length: 1, width: 1}
  - {id: second, x: -25, y: 45, yaw: 0.507, length: 2, width: 1}
target:
  - {x: [0, null], yaw: [-0.1, 0.1]}
grid:
  x: [-55, 11, 154]
  y: [5, 55, 117]
  yaw: [-0.7, 1.9, 37]
  speed: [0, 50, 9]
