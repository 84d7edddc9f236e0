"""ROS 2's wire format, read and written with arrays in place of an object for each point."""
