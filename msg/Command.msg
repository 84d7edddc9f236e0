# What a controller asks of the car, until its next command.

std_msgs/Header header  # only its stamp is used
float64 accel           # m/s^2; below 0 brakes, and never reverses
float64 steer           # rad, the mean angle of the front wheels; left is positive
bool reverse            # true: in reverse gear, where an accel above 0 speeds the car up backwards
