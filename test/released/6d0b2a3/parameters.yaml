# Every parameter that this release added, away from its default.
/**/hj_safety:
  ros__parameters:
    timeout: 5.0
    obstacle_qos: reliable
    max_pose_deviation: 3.0
    verge: 0.4
    predict_by_kind: true
    follow_intent: true
    use_slope: true
    others: {max_brake: 6.0, max_accel: 1.0, max_swerve: 0.5}
    action: {weigh_others: true, manoeuvres: brake_first}
    shield: {enabled: true, response_time: 0.4, gap: 2.5, margin: 0.2}
    tracker: {confirm: true, memory: 0.3, max_jump: 10.0}
