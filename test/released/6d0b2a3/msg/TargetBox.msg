# States to reach. Each field is [low, high], or empty for any value. An open end is infinite.

float64[<=2] x      # m
float64[<=2] y      # m
float64[<=2] yaw    # rad
float64[<=2] speed  # m/s
