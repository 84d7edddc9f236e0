# A 1:10 car in the workshop, with three boxes that are not on the map. docs/small-car.md drives it.
# Simulate it with --params small_car.yaml, which gives it its car, and with --scan and --careless.
name: workshop
ego: {x: 4, y: 8.5, yaw: 0, speed: 0}  # It faces the dead end.
road: {kind: map, file: workshop.yaml}
obstacles:
  - {x: 4.6, y: 4.7, yaw: 0.4, length: 0.4, width: 0.3}
  - {x: 7.5, y: 1.4, yaw: 1.0, length: 0.4, width: 0.3}
  - {x: 12, y: 6.5, length: 0.5, width: 0.4}
