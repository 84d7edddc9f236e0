# Points in order, as columns of one length.
# geometry_msgs/Polygon is single precision, which is too coarse for map coordinates.

float64[] x  # m
float64[] y  # m
