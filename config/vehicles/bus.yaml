# A rigid 12 m city bus, with a wheelbase of 5.9 m. Every figure is an estimate for its kind, and
# none was measured. docs/your-car.md explains each key.
/**/hj_safety:
  ros__parameters:
    vehicle:
      model: single_track
      length: 12.0
      width: 2.55
      front_axle: 3.3
      rear_axle: 2.6
      cg_height: 1.2
      gyration_radius: 3.2
      cornering_stiffness: 8.0
      grip: 5.0
      max_brake: 5.0
      max_accel: 1.2
      max_power: 13.0
      max_jerk: 10.0
      max_steer_rate: 0.3
      max_yaw_rate: 0.6
      min_turn_radius: 7.0
      steer_delay: 0.2
      steer_lag: 0.25
      pedal_delay: 0.3
      pedal_lag: 0.25
