# The added parameters that name a file, or need Autoware's messages.
/**/hj_safety:
  ros__parameters:
    route_type: autoware
    steering_type: autoware
    vehicle_info: vehicle_info.yaml
    road: {kind: map, file: lane.osm, origin: [49.0, 9.0], frame: map}
