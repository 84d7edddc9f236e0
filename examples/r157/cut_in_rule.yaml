# UN Regulation No. 157, paragraph 5.2.5.2: the cut-ins that a system must avoid. See docs/sweep.md.
# Time zero is when the other car is 0.3 m inside the lane.
# Both drive towards -x, so that ego.x is the gap between the bumpers.
name: R157, the cut-ins at 20 km/h that a system must avoid
vehicle:  # the braking that the paragraph's time to collision leaves room for
  length: 4.3
  width: 1.9
  reaction_time: 0.35
  max_brake: 6
  max_yaw_rate: 0
ego: {x: 20, y: 0, yaw: 3.141592653589793, speed: 16.67}
road: {kind: straight, y_min: -1.75, y_max: 5.25}
obstacles:
  - id: other
    kind: car
    length: 4.3
    width: 1.9
    path:  # t, x, y, yaw: 5.56 m/s along the road, and 2 m/s across it
      - [0, -4.3, 2.4, 3.141592653589793]
      - [1.2, -10.972, 0, 3.141592653589793]
      - [5, -32.1, 0, 3.141592653589793]
