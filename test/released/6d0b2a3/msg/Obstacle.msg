# A rectangle, a disc or an outline, in the frame of the enclosing message's header.

uint8 UNKNOWN=0
uint8 CAR=1
uint8 TRUCK=2  # or a bus
uint8 MOTORCYCLE=3
uint8 BICYCLE=4
uint8 PEDESTRIAN=5
uint8 STATIC=6

string id                  # optional; names the obstacle in a status
geometry_msgs/Pose pose    # of its centre
geometry_msgs/Twist twist  # over ground, along the axes of the header's frame
geometry_msgs/Accel accel  # likewise; the part along the velocity is used

float64 length             # m, along its yaw
float64 width              # m
float64 radius             # m; above 0 for a disc, and then length and width are not used

PredictedPath path         # optional; replaces the motion that twist and accel give

# All optional.
float64 height             # m, half above the pose and half below; 0 if it is not known
Polygon outline            # in its own frame, and may be concave; replaces the sizes above
PredictedPath[] paths      # its possible futures, besides `path`; an escape clears them all

# At time t it may be anywhere within position + velocity * min(t, until) of its prediction.
float64 position_uncertainty  # m
float64 velocity_uncertainty  # m/s
float64[<=1] uncertainty_until  # s; left out: it grows for ever

bool cut_off  # the car cut in front of it, so no escape may count on it to yield

uint8 kind  # one of the constants; it shapes the prediction, and changes no verdict on a scene
