# Too near to stop behind the van, and the other lane is free only for a while.
name: van ahead, walker from the right
vehicle: {model: single_track}
ego: {x: 0, y: -1.75, yaw: 0, speed: 20}
road: {kind: straight, y_min: -3.5, y_max: 3.5}
obstacles:
  - {id: van, x: 29, y: -1.9, length: 5.2, width: 2, speed: 3, accel: -4}
  - {id: walker, x: 50, y: -6.5, yaw: 1.57, radius: 0.3, speed: 1.4}
  - {length: 4.5, width: 1.8, path: [[0, 150, 1.75, 3.14], [5, 80, 1.75, 3.14]]}
safety_margin: 0.1
