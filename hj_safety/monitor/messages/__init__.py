"""From ROS messages to one instant in one frame, without ROS."""
