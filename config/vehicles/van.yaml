# A van. Size, axles, height, inertia, tyres and steering rate are those of the VW Vanagon in
# commonroad-vehicle-models; the limits, delays and lags are estimates.
# docs/your-car.md explains each key.
/**/hj_safety:
  ros__parameters:
    vehicle:
      model: single_track
      length: 4.57
      width: 1.84
      front_axle: 1.151
      rear_axle: 1.321
      cg_height: 0.804
      gyration_radius: 1.29
      cornering_stiffness: 21.9
      grip: 6.5
      max_brake: 6.5
      max_accel: 2.0
      max_power: 40.0
      max_jerk: 25.0
      max_steer_rate: 0.4
      max_yaw_rate: 0.8
      min_turn_radius: 5.0
      steer_delay: 0.1
      steer_lag: 0.15
      pedal_delay: 0.15
      pedal_lag: 0.15
