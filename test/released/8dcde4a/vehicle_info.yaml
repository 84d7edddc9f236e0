/**:
  ros__parameters:
    wheel_radius: 0.38
    wheel_base: 2.8
    wheel_tread: 1.6
    front_overhang: 1.0
    rear_overhang: 1.1
    left_overhang: 0.1
    right_overhang: 0.1
    vehicle_height: 2.5
    max_steer_angle: 0.7
