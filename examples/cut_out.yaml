# The scene of `hj-safety demo`. At 100 km/h, the van ahead changes lane and uncovers a stalled car.
# By then it is too near to stop for. Simulate it with --tracker, or the monitor sees through the van.
name: cut-out at 100 km/h
ego: {x: 0, y: -1.75, yaw: 0, speed: 27.78}
road: {kind: straight, y_min: -3.5, y_max: 3.5}
route: [[0, -1.75], [400, -1.75]]
obstacles:
  - id: van
    kind: truck
    length: 5.5
    width: 2.1
    path:  # t, x, y, yaw
      - [0.0, 22.0, -1.75, 0.0]
      - [0.5, 35.89, -1.75, 0.0]
      - [0.75, 42.835, -1.617, 0.038]
      - [1.0, 49.78, -1.237, 0.07]
      - [1.25, 56.725, -0.67, 0.091]
      - [1.5, 63.67, 0.0, 0.099]
      - [1.75, 70.615, 0.67, 0.091]
      - [2.0, 77.56, 1.237, 0.07]
      - [2.25, 84.505, 1.617, 0.038]
      - [2.5, 91.45, 1.75, 0.0]
      - [3.0, 105.34, 1.75, 0.0]
  - {id: stalled_car, kind: car, x: 80, y: -1.75, length: 4.5, width: 1.8}
