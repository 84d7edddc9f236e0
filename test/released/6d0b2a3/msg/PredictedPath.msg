# Poses of an obstacle's centre, as columns of one length.
# It moves linearly between them, and keeps its last velocity after them.

float64[] t    # s after the header's stamp, rising
float64[] x    # m
float64[] y    # m
float64[] yaw  # rad
