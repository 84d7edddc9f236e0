# road_traffic.yaml, with Autoware's message types. docs/autoware.md explains it.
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
      manoeuvres: brake_first
    tracker:
      confirm: true
      memory: 0.8
      max_jump: 0.5
    filter:
      jitter: 0.5
    vehicle:
      model: single_track

    # autoware.launch.py sets these from its arguments. To replay a bag, set them here.
    # vehicle_info: my_vehicle_description/config/vehicle_info.param.yaml
    # road: {kind: map, file: my_map/lanelet2_map.osm}
