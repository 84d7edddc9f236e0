# Leave a crossing by any of its other three arms, past two cars that brake to a stop.
name: Scenario 4
horizon: 2.5
ego: {x: -40, y: -2, speed: 20}
vehicle:  # the paper's box of controls; the three bounds are our assumption
  length: 2
  width: 2
  max_accel: 10
  max_brake: 10
  max_yaw_rate: 1
  grip: null
  min_turn_radius: 0
road: {kind: crossing, corners: [[-13, 3], [-22, 3.5], [-21, -3.5], [-14, -4]], applies_to: center}
obstacles:
  - {id: ahead, x: -10, y: -2, length: 2, width: 2, speed: 5, accel: -5}
  - {id: from above, x: -18, y: 4, yaw: -1.5708, length: 2, width: 4, speed: 5, accel: -5}
target:
  - {x: [0, null], yaw: [-0.1, 0.1]}
  - {y: [15, null], yaw: [1.47, 1.67]}
  - {y: [null, -15], yaw: [-1.67, -1.47]}
grid:
  x: [-45, 6, 124]
  y: [-20, 20, 101]
  yaw: [-3.1416, 3.1416, 60]  # the whole turn, so periodic
  speed: [0, 45, 8]
