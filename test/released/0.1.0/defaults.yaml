# Every parameter of the node, at its default. docs/node.md explains them.
/**/hj_safety:
  ros__parameters:
    autostart: true            # false leaves the node unconfigured, for a lifecycle manager

    # Read on configure.
    tables: ""                 # the database; empty for the default one, generated if missing
    obstacle_type: hj_safety   # or carla, autoware_tracked, autoware_predicted
    rate: 20.0                 # Hz, of the status

    # The rest take effect at once.
    timeout: 0.5               # s; older input gives `unknown`
    future_tolerance: 0.1      # s that a stamp may be ahead of the clock
    base_link_offset: 0.0      # m from the odometry's child frame forward to the footprint's centre
    horizon: 5.0               # s to look ahead
    safety_margin: 0.0         # m that an escape keeps from everything; cover perception error

    vehicle:
      length: 4.5              # m
      width: 1.8               # m
      radius: 0.0              # m; above 0 makes the footprint a disc
      max_brake: 8.0           # m/s^2
      max_accel: 3.0           # m/s^2
      grip: 8.0                # m/s^2, radius of the friction circle; .inf for none
      max_yaw_rate: 1.0        # rad/s
      min_turn_radius: 5.0     # m; 0 for no such limit
      reaction_time: 0.0       # s from an input's stamp until the car acts; cover all latency

    # In the odometry's frame, in m and rad. A message on ~/input/road replaces it.
    road:
      kind: none               # open ground; or straight, widening, curve, crossing
      applies_to: footprint    # or center
      pose: {x: 0.0, y: 0.0, yaw: 0.0}
      y_min: 0.0               # straight, widening
      y_max: 0.0
      x_change: 0.0            # widening
      y_min_after: 0.0
      r_inner: 0.0             # curve
      r_outer: 0.0
      angle_min: 0.0           # both 0: a whole ring
      angle_max: 0.0
      # crossing: x, y of the upper right, upper left, lower left and lower right corner
      corners: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
