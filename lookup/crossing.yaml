name: crossing
description: Traffic that crosses at any angle, at a junction or on open ground.
vehicle: {}
obstacle_velocity:
  along: [-30, -20, -12, -6, -2.5, 0, 4, 8, 13, 20, 30]
  across: [-24, -18, -13, -9, -6, -3, 0, 3, 6, 9, 13, 18, 24]
grid:
  offsets: null  # no road edge
  # Without offsets the tables are small, and can be stored as finely as they are solved.
  refinement: 1
  cells_before: 28
  cells_beside: 8
  speed_cells: 44
  heading_cells: 24
