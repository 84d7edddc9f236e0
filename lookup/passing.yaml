kind: game
name: passing
description: >-
  The car gets past a road user who may swerve at it, between two road edges: a lead, a neighbour,
  oncoming traffic or a pedestrian. It serves every vehicle and every width of road.
bounds:  # in the game's own units; see docs/tables.md
  swerve: [0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.16, 0.2, 0.25, 0.32, 0.4, 0.5, 1]
  abreast: [0.2, 0.5, 0.9, 1.4, 2.2]
