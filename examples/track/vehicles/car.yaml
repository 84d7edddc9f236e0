# Euro NCAP's stationary-car case (CCRs) at 80 km/h, 4 s before the impact, for the real car.
name: stationary car, 80 km/h
vehicle:  # as in config/vehicles/car.yaml
  model: single_track
  steer_delay: 0.1
  steer_lag: 0.15
  pedal_delay: 0.1
  pedal_lag: 0.1
ego: {x: 0, y: -1.75, yaw: 0, speed: 22.222}
road: {kind: straight, y_min: -3.5, y_max: 3.5}
obstacles:
  - {id: target, x: 93.15, y: -1.75, length: 4.023, width: 1.712}
safety_margin: 0.2
