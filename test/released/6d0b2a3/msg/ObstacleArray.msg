# Everything that the car must not hit. An empty list says that the way is clear.

std_msgs/Header header  # when the obstacles were in these states
Obstacle[] obstacles
