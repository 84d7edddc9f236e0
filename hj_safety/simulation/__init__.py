"""The closed loop without ROS: a car, its driver, the traffic and imperfect perception."""
