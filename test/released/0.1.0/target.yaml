ego: {x: 0, y: 0, speed: 10}
road: {kind: straight, y_min: -2, y_max: 2}
target:
  - {x: [11.5, null], y: [-2, 2], yaw: [-0.2, 0.2], speed: [null, 16]}
horizon: 1.5
grid: {x: [-2, 16, 19], y: [-2, 2, 5], yaw: [-0.2, 0.2, 3], speed: [8, 16, 5]}
