# The state of the centre of the car's footprint.

float64 x         # m
float64 y         # m
float64 yaw       # rad
float64 speed     # m/s, along the yaw
float64 yaw_rate  # rad/s

# Only for the single-track car, whose speed is along its yaw plus its slip.
float64 accel       # m/s^2
float64[<=1] steer  # rad, of the front wheels; left out: the angle that gives yaw_rate
float64[<=1] slip   # rad, of the velocity from the yaw; left out: as in a steady turn
