name: ahead
description: >-
  A stationary, slower or braking obstacle ahead, with a road edge at any distance beside it.
  It also serves blocked and narrowed lanes, curves and roads that change width.
vehicle: {}  # the default car; takes the keys of a scene's `vehicle`
obstacle_velocity:  # m/s
  along: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40]
  across: [0]
