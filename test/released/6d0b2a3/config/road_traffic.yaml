# Recommended for a car in road traffic. Add your own vehicle, base_link_offset and road.
# hj_safety.yaml explains every parameter, and docs/monitor.md what these assume.
/**/hj_safety:
  ros__parameters:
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
