# Everything that one question is about, in one frame at one instant, as in a scene file.

float64 FROM_PARAMETER=-1.0

int8 TRAFFIC_FROM_PARAMETER=-1
int8 AS_PREDICTED=0
int8 YIELDING=1  # road users behind the car keep their distance

std_msgs/Header header      # copied to the answer
EgoState ego
Road road                   # left out: open ground
Obstacle[] obstacles
Vehicle[<=1] vehicle        # left out: the node's vehicle
float64 horizon -1.0        # s, or FROM_PARAMETER
float64 safety_margin -1.0  # m, or FROM_PARAMETER
TargetBox[] target          # if given, the question is whether one can be reached in the horizon
Polygon route               # optional; the line that the car's centre means to follow
int8 traffic -1             # AS_PREDICTED, YIELDING or TRAFFIC_FROM_PARAMETER
float64 tolerance -1.0      # m that the car may start over the road's edge, or FROM_PARAMETER
float64 verge -1.0          # m beyond the road's edge that count as road, or FROM_PARAMETER
SpeedPlan speed_plan        # left out: the car means to keep its present speed
Others[<=1] others          # left out: as the parameters say
Scan[<=1] scan              # left out: there is no scanner
