# The state of the centre of the car's footprint.

float64 x         # m
float64 y         # m
float64 yaw       # rad
float64 speed     # m/s, along the yaw
float64 yaw_rate  # rad/s
