# States of the centre of the car's footprint, and controls, as columns of one length.
# Each point's controls hold until the next. No points: there is no manoeuvre to offer.

std_msgs/Header header  # equal to the header of the status that it belongs to
bool collision_free     # true: a certified escape; false: the least harmful manoeuvre found

float64[] t             # s after the stamp, at most 0.1 s apart
float64[] x             # m
float64[] y             # m
float64[] yaw           # rad
float64[] speed         # m/s
float64[] accel         # m/s^2
float64[] yaw_rate      # rad/s

# Only for the single-track car, whose steer and accel are linear between the points.
float64[] steer         # rad, of the front wheels
float64[] slip          # rad, of the velocity from the yaw
