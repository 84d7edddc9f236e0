# A planar laser scan, with the meanings of sensor_msgs/LaserScan, and the scanner's place.

float64 angle_min        # rad, of the first beam, counter-clockwise from the scanner's yaw
float64 angle_increment  # rad from one beam to the next; negative for a scanner that is upside down
float64 range_min        # m; a shorter range is no measurement
float64 range_max        # m
float64[] ranges         # m; as in REP 117, +inf is no return, -inf too close, and NaN no measurement

# The scanner, from the centre of the car's footprint.
float64 x                # m ahead
float64 y                # m to the left
float64 yaw              # rad

# Optional: what earlier scans showed, in equal sectors round the scanner, counter-clockwise from
# its yaw. It is read only where this scan is blind.
float64[] remembered_free  # m up to which each sector is free
float64[] remembered_hits  # m to the nearest hit in each sector; +inf for none
