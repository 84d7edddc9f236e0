# Overtake a standing car, and cross x = 0 as soon as possible.
name: Scenario 1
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
road: {kind: straight, y_min: -3.5, y_max: 3.5, applies_to: center}
obstacles:
  - {id: standing, x: -10, y: -1.5, length: 2, width: 2}
target:
  - {x: [0, null], y: [-3.5, 3.5]}
grid:  # the paper's domain, with more yaws and speeds than its 20 and 6
  x: [-50, 10, 201]
  y: [-4, 4, 49]
  yaw: [-1, 1, 41]
  speed: [5, 65, 17]
