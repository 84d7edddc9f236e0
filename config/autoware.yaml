# road_traffic.yaml, with Autoware's message types, and the limits of its controller and gate.
# docs/autoware.md explains it.
/**/hj_safety_gate:
  ros__parameters:
    command_type: autoware
    steering_type: autoware

/**/hj_safety:
  ros__parameters:
    obstacle_type: autoware_predicted
    route_type: autoware
    steering_type: autoware

    safety_margin: 0.2
    traffic: yielding
    tolerance: 0.1
    verge: 0.5
    predict_along_road: true
    predict_by_kind: true
    follow_intent: true
    use_slope: true
    action:
      weigh_others: true
      manoeuvres: brake_only   # Its gate's limit on sideways jerk leaves no swerve that it could drive.
    tracker:
      confirm: true
      memory: 0.8
      max_jump: 0.5
    filter:
      jitter: 0.5
    vehicle:
      model: single_track
      max_brake: 4.0           # m/s^2; its gate allows 5 up to 20 m/s, and 4 from 30 m/s on
      max_jerk: 4.0            # m/s^3; likewise
      reaction_time: 0.32      # s, a cycle of the status and of the controller, and the longer delay
      steer_delay: 0.24        # s; these four are those of Autoware's simulated sample vehicle
      steer_lag: 0.27
      pedal_delay: 0.1
      pedal_lag: 0.1

    # autoware.launch.py sets these from its arguments. To replay a bag, set them here.
    # vehicle_info: my_vehicle_description/config/vehicle_info.param.yaml
    # road: {kind: map, file: my_map/lanelet2_map.osm}
