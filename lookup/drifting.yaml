name: drifting
description: >-
  An obstacle that also moves slowly across the road: a vehicle that cuts in or drifts over from
  the other direction, a pedestrian, a cyclist.
vehicle: {}
obstacle_velocity:
  along: [-40, -28, -18, -11, -6, -2.5, 0, 3, 6, 9, 12, 15, 18, 22, 26, 30, 35, 40]
  across: [-4, -2.5, -1.2, 0, 1.2, 2.5, 4]
grid:
  cells_before: 12
  offsets: {low: -6, high: 4, cells: 40}
