name: crossing
description: Traffic that crosses at any angle, at a junction or on open ground.
vehicle: {}
obstacle_velocity:
  along: [-30, -20, -12, -6, -2.5, 0, 4, 8, 13, 20, 30]
  across: [-24, -18, -13, -9, -6, -3, 0, 3, 6, 9, 13, 18, 24]
grid:
  offsets: null  # no road edge
