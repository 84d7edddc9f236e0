name: every_key
description: A class with every key of this release, on a grid that solves in an instant.
vehicle: {length: 5, width: 2, max_brake: 7, max_accel: 2, grip: 7.5, max_yaw_rate: 0.9, min_turn_radius: 6, reaction_time: 0}
obstacle_velocity: {along: [0, 10], across: [0, 1]}
grid:
  lookahead: 1.5
  cells_before: 4
  cells_beside: 1
  top_speed: 40
  speed_cells: 4
  top_lateral_speed: 10
  heading_cells: 4
  offsets: {low: -5, high: 1, cells: 4}
  refinement: 1
  time_step: 0.25
error_samples: 10
