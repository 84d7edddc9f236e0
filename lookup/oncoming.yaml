name: oncoming
description: A vehicle that comes towards the car along the road.
vehicle: {}
obstacle_velocity:
  along: [-40, -32, -25, -19, -14, -10, -7, -4.5, -2.5, -1, 0]
  across: [0]
