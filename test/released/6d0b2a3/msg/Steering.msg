# The measured steering angle, for the single-track car.

std_msgs/Header header  # only its stamp is used
float64 angle           # rad, the mean of the front wheels; left is positive
