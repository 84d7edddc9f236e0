# For a driver who is not trusted: road_traffic.yaml, with a test of every command.
# Add your own vehicle, base_link_offset and road. docs/monitor.md explains it.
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
      escape: 0.1              # The test acts before it, so it can wait longer.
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

    shield:
      enabled: true
    others:
      max_brake: 6.0
