name: tiny
obstacle_velocity:
  along: [0.0, 10.0]
  across: [0.0]
grid:
  lookahead: 2.0
  cells_before: 6
  cells_beside: 2
  top_speed: 44.0
  speed_cells: 6
  top_lateral_speed: 12.0
  heading_cells: 8
  offsets: {low: -6.0, high: 2.0, cells: 8}
  refinement: 2
  time_step: 0.2
error_samples: 200
