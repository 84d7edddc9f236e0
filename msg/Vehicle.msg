# The car's footprint and limits. The defaults are the default car.

uint8 POINT=0
uint8 SINGLE_TRACK=1

float64 length 4.5           # m
float64 width 1.8            # m
float64 radius 0.0           # m; above 0 makes the footprint a disc
float64 max_brake 8.0        # m/s^2
float64 max_accel 3.0        # m/s^2
float64 grip 8.0             # m/s^2, radius of the friction circle; infinity for none
float64 max_yaw_rate 1.0     # rad/s
float64 min_turn_radius 5.0  # m; 0 for no such limit
float64 reaction_time 0.0    # s for which speed and yaw rate are held first

uint8 model                       # POINT, or SINGLE_TRACK, which the rest describe
float64 front_axle 1.156          # m ahead of the footprint's centre
float64 rear_axle 1.423           # m behind it
float64 cg_height 0.614           # m
float64 gyration_radius 1.28      # m, the root of yaw inertia over mass
float64 cornering_stiffness 21.9  # side force per unit of axle load and radian of tyre slip
float64 max_steer_rate 0.4        # rad/s, of the front wheels
float64 max_jerk 30.0             # m/s^3
float64 max_power 84.0            # W/kg

# How late the actuators are, for either model. -1 is not known. reaction_time is raised to the delays.
float64 steer_delay -1.0          # s from a command until the wheels start to turn
float64 steer_lag -1.0            # s, the steering's time constant from then on
float64 pedal_delay -1.0          # s from a command until the pedals start to act
float64 pedal_lag -1.0            # s, the pedals' time constant from then on
