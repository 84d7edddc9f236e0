# Every parameter of the node, at its default. docs/node.md explains them.
/**/hj_safety:
  ros__parameters:
    autostart: true            # false leaves the node unconfigured, for a lifecycle manager

    # Read on configure.
    tables: ""                 # the database; empty for the default one, generated if missing
    obstacle_type: hj_safety   # or carla, autoware_tracked, autoware_predicted
    obstacle_qos: auto         # as its publishers are; or reliable, best_effort
    route_type: path           # nav_msgs/Path; or autoware, for its Trajectory
    steering_type: hj_safety   # or autoware, for its SteeringReport
    rate: 20.0                 # Hz, of the status

    # The rest take effect at once.
    timeout: 0.5               # s; older input gives `unknown`
    future_tolerance: 0.1      # s that a stamp may be ahead of the clock
    max_pose_deviation: 2.0    # m; odometry that is less sure of its position gives `unknown`
    base_link_offset: 0.0      # m from the odometry's child frame forward to the footprint's centre
    horizon: 5.0               # s to look ahead
    safety_margin: 0.0         # m that an escape keeps from everything; cover perception error
    traffic: as_predicted      # or yielding: road users behind the car keep their distance
    tolerance: 0.0             # m that the car may start, and stay, over the road's edge
    verge: 0.0                 # m beyond the road's edge that count as road
    predict_along_road: false  # true: traffic that reports no yaw rate follows the road's bends
    predict_by_kind: false     # true: vehicles follow the road's lanes, and measured rates fade
    follow_intent: false       # true: the car goes on braking, or keeps to the planner's speeds
    use_slope: false           # true: the odometry's pitch changes what the brakes can do
    vehicle_info: ""           # Autoware's vehicle description, for what is left at its default

    # No verdict is given before these have come. With none, either obstacles or a scan will do.
    require:
      obstacles: false
      scan: false
      grid: false

    # What other road users may do instead of what is predicted. All 0: no worst_case_margin.
    others:
      max_brake: 0.0           # m/s^2
      max_accel: 0.0           # m/s^2
      max_swerve: 0.0          # m/s^2, to either side

    action:
      escape: 0.3              # s of time to react at which to escape
      warn: 1.2                # s of time to react at which to warn
      hold: 0.5                # s above `warn` that end either
      weigh_others: false      # true: escape only if it is due even with others giving way
      manoeuvres: any          # or brake_first, brake_only

    # The test of a driver's commands. docs/monitor.md explains these.
    shield:
      enabled: false           # true: every command is tested, and not only around an escape
      response_time: 0.3       # s for which a command is taken to be held
      gap: 2.0                 # m behind another; this default shrinks for a smaller vehicle
      margin: 0.3              # m that a plan should keep from everything; likewise
      reverse_speed: 0.0       # m/s up to which the car may back away, at most 2; 0 for not at all

    # Read on configure. docs/replay.md explains these.
    record:
      folder: ""               # where each intervention is saved; empty for nowhere
      before: 10.0             # s that are saved before one
      after: 3.0               # s that are saved after it
      max_mb: 1000.0           # of all records in the folder; the oldest go

    # docs/monitor.md explains these.
    tracker:
      confirm: false           # true: an object that is in its first list starts no escape
      memory: 0.0              # s for which a missing object is kept
      max_jump: 0.0            # m; a pose that jumps farther starts no escape; 0 for any
      blind_zone: 3.0          # m ahead of the bumper; with a memory, what is lost there stays

    # docs/node.md explains these.
    filter:
      min_size: 0.6            # m, given to a size of zero
      headroom: 0.0            # m above which the car passes under; 0 for 1.6 widths, .inf for never
      min_height: 0.08         # m below which it drives over a flat object
      # x_min, x_max, y_min, y_max in the odometry's child frame, for each mirror or tow bar
      self: [0.0, 0.0, 0.0, 0.0]
      jitter: 0.0              # m/s of noise in a reported velocity; 0 to filter nothing
      min_confidence: 0.0      # of a predicted path other than the likeliest

    uncertainty:
      sigmas: 0.0              # standard deviations of Autoware's covariances to keep clear
      until: 1.0               # s for which that grows

    # A frame that is fixed to the car, for obstacles, a scan or a road that come in it with no tf.
    sensor:
      frame: ""
      x: 0.0                   # m, in the odometry's child frame
      y: 0.0
      z: 0.0
      roll: 0.0                # rad, as in URDF
      pitch: 0.0
      yaw: 0.0
      use_time_increment: true  # false: all beams of a scan count as taken at its stamp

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
      model: point             # or single_track, which the rest describe
      front_axle: 1.156        # m ahead of the footprint's centre
      rear_axle: 1.423         # m behind it
      cg_height: 0.614         # m
      gyration_radius: 1.28    # m, the root of yaw inertia over mass
      cornering_stiffness: 21.9  # side force per unit of axle load and radian of tyre slip
      max_steer_rate: 0.4      # rad/s, of the front wheels
      max_jerk: 30.0           # m/s^3
      max_power: 84.0          # W/kg
      # How late the actuators are, for either model, in s; -1 if not known.
      steer_delay: -1.0        # from a command until the wheels start to turn
      steer_lag: -1.0          # the steering's time constant from then on
      pedal_delay: -1.0        # from a command until the pedals start to act
      pedal_lag: -1.0          # the pedals' time constant from then on

    # In the odometry's frame, in m and rad. A message on ~/input/road or ~/input/grid replaces it.
    road:
      kind: none               # open ground; or straight, widening, curve, crossing, map
      applies_to: footprint    # or center
      pose: {x: 0.0, y: 0.0, yaw: 0.0}
      frame: ""                # a fixed frame other than the odometry's, which needs tf
      file: ""                 # map: Lanelet2 .osm, CommonRoad .xml, OpenDRIVE .xodr or map_server .yaml
      max_occupancy: 0.0       # the highest value of a free cell on ~/input/grid; read on configure
      origin: [0.0, 0.0]       # map: latitude and longitude, for a .osm with no other coordinates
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
