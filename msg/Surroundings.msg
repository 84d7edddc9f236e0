# The road and the futures that a plan must clear, in the frame and from the stamp of a Guidance.
# Each table is its rows one after the other. Units are m, s and rad.

# Rows (x, y, heading, curvature). Each stands for the circle that touches the line there.
float64[] lane       # the route or the lane; empty if neither is known
float64[] road_line  # the road's own line through the car, if that is another

string[] names       # of the obstacles, then "road", and with a scan "scan" and "unseen"

# Rows (index of its name, kind, how it yields, first shape, one past its last shape,
#       half length, half width, top speed, uncertainty, its rate, the time until which it grows).
# Kinds: 0 expected, 1 only possible, 2 the road's edge, or what a scan hits or leaves unseen.
# It yields: 0 not, 1 by ordinary braking, 2 also wholly to a car that keeps its lane.
float64[] futures

# For each future, 41 rows (x, y, cos yaw, sin yaw), 0.2 s apart. It keeps its last velocity.
float64[] tracks

# Rows (type, half length, half width, radius, x, y, cos yaw, sin yaw, centre only, error),
# in the frame of a track. Types: 0 a rectangle grown by the radius, 1 the half-plane behind
# (x, y), 2 all outside the circle.
float64[] shapes

# The room that a plan should keep.
float64 least        # from everything
float64 margin       # from everything, if it can
float64 verge        # on top of that from the road's edge, which has been moved out by so much
float64 gap          # ahead of the car
