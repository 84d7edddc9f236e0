"""The ROS 2 layer: messages in, the online path, messages out. Only this imports rclpy."""
