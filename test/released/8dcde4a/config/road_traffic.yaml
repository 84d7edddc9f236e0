# Recommended for a car in road traffic. Add your own vehicle, base_link_offset and road.
# hj_safety.yaml explains every parameter, and docs/perception.md what these assume.
/**/hj_safety:
  ros__parameters:
    safety_margin: 0.2
    traffic: yielding
    tolerance: 0.1
    predict_along_road: true
    filter:
      jitter: 0.5
    vehicle:
      model: single_track
