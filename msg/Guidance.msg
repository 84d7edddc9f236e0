# From the safety node to the gate: all that it needs to rule on commands until the next one.

std_msgs/Header header    # equal to the header of the status that it belongs to
float64 valid_for         # s after the stamp, beyond which the node counts as silent
string refusal            # with ACTION_STOP, why the input cannot be trusted; else empty

Vehicle vehicle
float64 base_link_offset  # m from the odometry's child frame forward to the footprint's centre

# The line along which the car's centre brakes if it must stop, as columns of one length.
float64[] lane_x          # m
float64[] lane_y          # m
float64[] lane_heading    # rad

EscapeTrajectory escape   # it has points only with ACTION_ESCAPE

# The commands that are safe. An end that is open is infinite.
float64 max_accel         # m/s^2
float64 min_steer         # rad
float64 max_steer         # rad
bool trusts_driver        # true: they apply only while the car is handed back

# What the gate tests each command against. It then has no use for the lane and the limits above.
# Without any futures, it follows the escape and keeps to the limits, and tests nothing.
Surroundings surroundings
string cause              # what the escape is for, as in the status
bool may_swerve true      # false: only the escape above may begin a swerve
float64 held_for 0.3      # s for which a command is taken to be held
float64 reverse_speed     # m/s up to which the car may back away; 0 for not at all

bool among_walls               # true: the car has no lane, and its commands are tested against walls
string site_key                # names the site table in the gate's own database; empty for none
geometry_msgs/Pose road_frame  # places the frame of that site's road in the header's
