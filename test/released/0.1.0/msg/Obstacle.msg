# A rectangle or a disc, in the frame of the enclosing message's header. Heights are ignored.

string id                  # optional; names the obstacle in a status
geometry_msgs/Pose pose    # of its centre
geometry_msgs/Twist twist  # over ground, along the axes of the header's frame
geometry_msgs/Accel accel  # likewise; the part along the velocity is used

float64 length             # m, along its yaw
float64 width              # m
float64 radius             # m; above 0 for a disc, and then length and width are not used

PredictedPath path         # optional; replaces the motion that twist and accel give
