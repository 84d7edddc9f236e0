"""ROS 2 bags, read without ROS and answered by the node's own code."""
