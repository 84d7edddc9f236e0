# Two cars side by side block the road; only the exit lane leads past them.
name: Scenario 2b
horizon: 2
ego: {x: -40, y: -1.5, speed: 35}
vehicle:  # the paper's box of controls; the three bounds are our assumption
  length: 2
  width: 2
  max_accel: 10
  max_brake: 10
  max_yaw_rate: 1
  grip: null
  min_turn_radius: 0
road: {kind: widening, y_min: -3.5, y_max: 3.5, x_change: -15, y_min_after: -7, applies_to: center}
obstacles:
  - {id: first, x: -10, y: -1.5, length: 2, width: 2, speed: 10}
  - {id: second, x: -10, y: 1.5, length: 2, width: 2, speed: 20}
target:
  - {x: [0, null], yaw: [-0.1, 0.1]}
grid:
  x: [-50, 25, 188]
  y: [-8, 4.5, 51]
  yaw: [-1, 1, 35]
  speed: [5, 65, 13]
