# `replay` and `simulate` took this file, although ROS does not.
van: &van {length: 5.2, width: 2}
/**/hj_safety:
  ros__parameters:
    safety_margin: &room 0.20
    tolerance: *room
    horizon: "4"
    predict_along_road: "yes"
    tables:
    filter: {self: [0, 2.5, 1, 1.25]}
    vehicle: {<<: *van, max_brake: 6}
