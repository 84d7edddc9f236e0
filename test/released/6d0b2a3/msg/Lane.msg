# One direction of travel. It goes on in the lanes that start at or near its end.

Polygon line   # its centre, in its direction of travel, in the road's frame
float64 width  # m
