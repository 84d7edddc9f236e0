# The car's footprint and limits. The defaults are the default car.

float64 length 4.5           # m
float64 width 1.8            # m
float64 radius 0.0           # m; above 0 makes the footprint a disc
float64 max_brake 8.0        # m/s^2
float64 max_accel 3.0        # m/s^2
float64 grip 8.0             # m/s^2, radius of the friction circle; infinity for none
float64 max_yaw_rate 1.0     # rad/s
float64 min_turn_radius 5.0  # m; 0 for no such limit
float64 reaction_time 0.0    # s for which speed and yaw rate are held first
