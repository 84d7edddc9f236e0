# A saloon: the defaults of the single-track car. Axles, height, inertia, tyres, steering rate and
# power are those of the BMW 320i in commonroad-vehicle-models.
# The delays and lags are estimates for a car that is driven by wire.
# docs/your-car.md explains each key.
/**/hj_safety:
  ros__parameters:
    vehicle:
      model: single_track
      length: 4.5
      width: 1.8
      front_axle: 1.156
      rear_axle: 1.423
      cg_height: 0.614
      gyration_radius: 1.28
      cornering_stiffness: 21.9
      grip: 8.0
      max_brake: 8.0
      max_accel: 3.0
      max_power: 84.0
      max_jerk: 30.0
      max_steer_rate: 0.4
      max_yaw_rate: 1.0
      min_turn_radius: 5.0
      steer_delay: 0.1
      steer_lag: 0.15
      pedal_delay: 0.1
      pedal_lag: 0.1
