# UN Regulation No. 157, Annex 4, Appendix 3: a slower car cuts in. See docs/sweep.md.
# Time zero is when it is 0.375 m off its lane's centre, which is when the danger can be seen.
# Both drive towards -x, so that ego.x is the gap between the bumpers.
name: R157, a car at 20 km/h cuts in
vehicle:  # the appendix's careful driver, who only brakes
  model: single_track
  length: 4.3
  width: 1.9
  reaction_time: 1.15  # 0.4 s to judge the risk, and 0.75 s to reach the brake
  max_brake: 7.59  # 0.774 g
  max_jerk: 12.65  # which takes 0.6 s to build up
  max_yaw_rate: 0
ego: {x: 20, y: 0, yaw: 3.141592653589793, speed: 16.67}
road: {kind: straight, y_min: -1.75, y_max: 5.25}
obstacles:
  - id: other
    kind: car
    length: 4.3
    width: 1.9
    path:  # t, x, y, yaw: 5.56 m/s along the road, and 2 m/s across it
      - [0, -4.3, 3.125, 3.141592653589793]
      - [1.5625, -12.9875, 0, 3.141592653589793]
      - [5, -32.1, 0, 3.141592653589793]
