# For a 1:10 car among walls, with a laser scanner and perhaps an occupancy map.
# Every command is tested. Add your own car's figures, base_link_offset and map.
/**/hj_safety:
  ros__parameters:
    horizon: 2.0
    timeout: 0.25
    action:
      escape: 0.1
      warn: 0.4
      hold: 0.2
    shield:
      enabled: true
      response_time: 0.05
      margin: 0.08
      gap: 1.0               # of free way that a stop leaves ahead; 0 lets the car drive up to a wall
    vehicle:
      model: single_track
      length: 0.58
      width: 0.31
      front_axle: 0.16
      rear_axle: 0.17
      cg_height: 0.07
      gyration_radius: 0.11
      cornering_stiffness: 5.0
      max_brake: 5.0
      max_accel: 4.0
      grip: 6.0
      max_jerk: 100.0
      max_steer_rate: 3.2
      max_yaw_rate: 4.0
      min_turn_radius: 0.75
      max_power: 60.0
      reaction_time: 0.1
