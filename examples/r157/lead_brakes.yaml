# UN Regulation No. 157, Annex 4, Appendix 3: the car ahead brakes hard. See docs/sweep.md.
# Time zero is when it brakes at over 5 m/s², which is when the danger can be seen.
# obstacles.lead.x is the gap between the bumpers, since the car starts one length behind zero.
name: R157, the car ahead brakes hard at 60 km/h
vehicle:  # the appendix's careful driver, who only brakes
  model: single_track
  length: 4.3
  width: 1.9
  reaction_time: 1.15  # 0.4 s to judge the risk, and 0.75 s to reach the brake
  max_brake: 7.59  # 0.774 g
  max_jerk: 12.65  # which takes 0.6 s to build up
  max_yaw_rate: 0
ego: {x: -4.3, y: 0, speed: 16.67}
road: {kind: straight, y_min: -1.75, y_max: 5.25}
obstacles:
  - {id: lead, kind: car, length: 4.3, width: 1.9, x: 33.3, y: 0, speed: 16.67, accel: -9.81}
