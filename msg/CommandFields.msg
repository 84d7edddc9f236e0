# What a command's message says, whatever its type.
# A field that the type lacks is NaN. So are all, if there was no message or it cannot be read.

float64 speed     # m/s; negative is backwards
float64 accel     # m/s^2
float64 steer     # rad
float64 yaw_rate  # rad/s
bool reverse      # whether it asks to go backwards
