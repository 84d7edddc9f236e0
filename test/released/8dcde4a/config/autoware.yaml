# road_traffic.yaml, with Autoware's message types. docs/autoware.md explains it.
/**/hj_safety:
  ros__parameters:
    obstacle_type: autoware_predicted
    route_type: autoware
    steering_type: autoware

    safety_margin: 0.2
    traffic: yielding
    tolerance: 0.1
    predict_along_road: true
    filter:
      jitter: 0.5
    vehicle:
      model: single_track

    # autoware.launch.py sets these from its arguments. To replay a bag, set them here.
    # vehicle_info: my_vehicle_description/config/vehicle_info.param.yaml
    # road: {kind: map, file: my_map/lanelet2_map.osm}
