# Where the car may drive. Each kind reads only its own fields, in m and rad in the road's frame.

uint8 NONE=0  # open ground
uint8 STRAIGHT=1
uint8 WIDENING=2
uint8 CURVE=3
uint8 CROSSING=4
uint8 POLYGON=5

uint8 FOOTPRINT=0
uint8 CENTER=1

std_msgs/Header header   # not used inside a Scene
uint8 kind
uint8 applies_to         # what must stay on the road: FOOTPRINT or CENTER
geometry_msgs/Pose pose  # places the road's frame in the header's

# STRAIGHT and WIDENING: along x, between these
float64 y_min
float64 y_max

# WIDENING: the lower edge steps out, or in
float64 x_change
float64 y_min_after

# CURVE: a ring around the origin, whole if both angles are 0
float64 r_inner
float64 r_outer
float64 angle_min
float64 angle_max

# CROSSING: upper right, upper left, lower left, lower right
Polygon corners

# POLYGON
Polygon outline
Polygon[] holes

# Optional, for every kind but NONE. Other vehicles are predicted along them.
Lane[] lanes
