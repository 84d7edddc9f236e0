# Every parameter of this release but `tables`, away from its default where the node allows it.
/**/hj_safety:
  ros__parameters:
    autostart: true
    obstacle_type: hj_safety
    rate: 25.0
    timeout: 5.0
    future_tolerance: 0.2
    base_link_offset: 1.25
    horizon: 4.0
    safety_margin: 0.1
    vehicle:
      length: 4.6
      width: 1.9
      radius: 0.0
      max_brake: 7.0
      max_accel: 2.0
      grip: 7.5
      max_yaw_rate: 0.9
      min_turn_radius: 6.0
      reaction_time: 0.2
    road:
      kind: widening
      applies_to: center
      pose: {x: 1.0, y: 0.1, yaw: 0.001}
      y_min: -2.0
      y_max: 2.0
      x_change: 300.0
      y_min_after: -5.0
      r_inner: 46.0
      r_outer: 54.0
      angle_min: -0.5
      angle_max: 2.0
      corners: [4.0, 4.0, -4.0, 4.0, -4.0, -4.0, 4.0, -4.0]
