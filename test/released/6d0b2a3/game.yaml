kind: game
name: tiny_game
description: Every key of a game class, on a grid that solves in an instant.
bounds: {swerve: [0.05, 0.5], abreast: [0.2, 1.0]}
yaw_lever: 0.2
grid: {wait_cells: 4, speed_cells: 6, stop_cells: 4, other_speed_cells: 1, aim_cells: 8}
error_samples: 10
