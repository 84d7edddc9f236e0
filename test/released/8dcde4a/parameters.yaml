# Every parameter that this release added, away from its default, but for those in with_files.yaml.
/**/hj_safety:
  ros__parameters:
    timeout: 5.0
    traffic: yielding
    tolerance: 0.15
    predict_along_road: true
    action: {escape: 0.4, warn: 1.5, hold: 0.2}
    filter:
      min_size: 0.5
      headroom: 3.5
      min_height: 0.05
      self: [0.5, 1.0, 0.9, 1.2]
      jitter: 0.3
      min_confidence: 0.1
    uncertainty: {sigmas: 2.0, until: 1.5}
    sensor: {frame: lidar, x: 1.5, y: 0.1, z: 1.8, roll: 0.01, pitch: 0.02, yaw: 0.03}
    vehicle:
      model: single_track
      front_axle: 1.2
      rear_axle: 1.4
      cg_height: 0.6
      gyration_radius: 1.3
      cornering_stiffness: 20.0
      max_steer_rate: 0.5
      max_jerk: 25.0
      max_power: 70.0
